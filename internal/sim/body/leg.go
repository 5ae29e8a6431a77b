package body

import (
	"slices"

	"exod/internal/base/sensor"
)

// How far the movement strays from the average stride, as standard deviations, and over about how long.
const (
	gyroSpreadDPS  = 12
	accelSpreadG   = 0.08
	imuLagS        = 0.02
	angleSpreadDeg = 1
	angleLagS      = 0.25
	swayShare      = 0.1 // how much of that is left when standing
)

// leg is the sensors on a walker: muscles, angles, pressures and phase in one stream, and the IMUs in another.
type leg struct {
	streams    []sensor.Stream
	walker     walker
	electrodes electrodes
	dice       dice
	strays     [heel]wander
	fast, imu  sensor.Block
	imuIsNext  bool
}

func newLeg(config Config) *leg {
	channels := legChannels()
	fast := slices.Concat(channels[:shankGyro], channels[hip:], []sensor.Channel{{Name: string(sensor.Phase)}})
	streams := []sensor.Stream{
		{Name: "sim-leg", Channels: fast, RateHz: rateHz, Timed: true},
		{Name: "sim-imu", Channels: channels[shankGyro:hip], RateHz: rateHz / rowsPerStep, Timed: true},
	}
	return &leg{
		streams: streams, walker: newWalker(config), electrodes: newElectrodes(config, legSites),
		dice: newDice(config.Seed, 3), fast: emptyBlock(streams, 0), imu: emptyBlock(streams, 1),
	}
}

func (l *leg) Streams() []sensor.Stream { return l.streams }

func (l *leg) Next() (*sensor.Block, error) {
	if l.imuIsNext {
		l.imuIsNext = false
		return &l.imu, nil
	}
	advance(&l.fast)
	advance(&l.imu)
	for i := range blockRows {
		if i%rowsPerStep == 0 {
			l.step(l.imu.Row(i / rowsPerStep))
		}
		l.sample(l.fast.Row(i))
		l.walker.tick()
	}
	l.imuIsNext = true
	return &l.fast, nil
}

// step updates what changes slowly, and writes a row of the IMUs.
func (l *leg) step(imu []float32) {
	l.walker.reshape()
	var levels [shankGyro]float64
	for i := range levels {
		levels[i] = l.walker.signal(i)
	}
	l.electrodes.drive(levels[:])

	vigour := mix(swayShare, 1, l.walker.moving)
	for _, gyro := range [...]int{shankGyro, thighGyro} {
		for i := gyro; i < gyro+3; i++ {
			a, b := l.dice.pair()
			imu[i-shankGyro] = float32(l.walker.signal(i) + vigour*gyroSpreadDPS*l.strays[i].step(stepS/imuLagS, a))
			imu[i+3-shankGyro] = float32(l.walker.signal(i+3) + vigour*accelSpreadG*l.strays[i+3].step(stepS/imuLagS, b))
		}
	}
	a, b := l.dice.pair()
	l.strays[hip].step(stepS/angleLagS, vigour*a)
	l.strays[knee].step(stepS/angleLagS, vigour*b)
}

func (l *leg) sample(row []float32) {
	l.electrodes.sample(row)
	labels := row[len(legSites):]
	labels[0] = float32(l.walker.signal(hip) + angleSpreadDeg*l.strays[hip].value)
	labels[1] = float32(l.walker.signal(knee) + angleSpreadDeg*l.strays[knee].value)
	labels[2], labels[3] = float32(l.walker.signal(heel)), float32(l.walker.signal(forefoot))
	labels[4] = l.walker.phase().Sample()
}
