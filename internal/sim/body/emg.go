package body

import (
	"math"

	"exod/internal/base/sensor"
)

// site is a muscle and the electrode on it.
type site struct {
	muscle   string
	offsetMV float64
	cornerHz float64 // where its spectrum starts to fall
}

const (
	amplifierNoiseMV = 0.004
	// The skin moves under an electrode as the muscle works, which adds a slow swell below about 10 Hz.
	swellShare = 0.45
	swellHz    = 8
	// A muscle's effort strays from its average by this share, over about this long.
	effortSpread = 0.25
	effortLagS   = 0.06
	// Efforts change slowly enough to be worked out only on every fourth row.
	rowsPerStep = 4
	stepS       = float64(rowsPerStep) / rateHz
)

// electrode turns a level of activity into raw EMG: coloured noise, on an offset, with hum.
type electrode struct {
	offsetMV, humShare float64
	gain, a1, a2       float64 // a two-pole low-pass whose output has a variance of 1
	y1, y2, swell      float64
	effort             wander
	levelMV            float64
}

// electrodes are all of a limb's EMG channels.
type electrodes struct {
	each []electrode
	hum  []float64 // a tenth of a second, which is whole cycles of either mains
	row  int
	dice dice
}

func newElectrodes(config Config, sites []site) electrodes {
	e := electrodes{hum: make([]float64, rateHz/10), dice: newDice(config.Seed, 1)}
	for i := range e.hum {
		e.hum[i] = config.HumMV * math.Sin(2*math.Pi*config.MainsHz*float64(i)/rateHz)
	}
	for i, s := range sites {
		const damping = 0.65
		turn := 2 * math.Pi * s.cornerHz / rateHz
		radius := math.Exp(-damping * turn)
		a1, a2 := 2*radius*math.Cos(turn*math.Sqrt(1-damping*damping)), -radius*radius
		e.each = append(e.each, electrode{
			offsetMV: s.offsetMV, humShare: 1 - 0.2*float64(i%4),
			a1: a1, a2: a2, gain: math.Sqrt((1 + a2) * ((1-a2)*(1-a2) - a1*a1) / (1 - a2)),
		})
	}
	return e
}

func emgChannels(sites []site) []sensor.Channel {
	var channels []sensor.Channel
	for _, s := range sites {
		channels = append(channels, sensor.Channel{Name: "emg_" + s.muscle, Unit: sensor.Millivolts})
	}
	return channels
}

// drive sets each muscle's average RMS for the next step.
func (e *electrodes) drive(levelsMV []float64) {
	for i := range e.each {
		white, _ := e.dice.pair()
		stray := effortSpread * e.each[i].effort.step(stepS/effortLagS, white)
		e.each[i].levelMV = levelsMV[i] * (1 + stray + stray*stray/2)
	}
}

// sample writes the next row's EMG into its first columns.
func (e *electrodes) sample(row []float32) {
	const lag = 2 * math.Pi * swellHz / rateHz
	hum := e.hum[e.row]
	e.row = (e.row + 1) % len(e.hum)
	for i := range e.each {
		c := &e.each[i]
		firing, hiss := e.dice.pair()
		c.y1, c.y2 = c.gain*firing+c.a1*c.y1+c.a2*c.y2, c.y1
		c.swell += swellShare*math.Sqrt(2*lag)*hiss*c.levelMV - lag*c.swell
		row[i] = float32(c.offsetMV + c.levelMV*c.y1 + c.swell + amplifierNoiseMV*hiss + c.humShare*hum)
	}
}
