package augment

import (
	"math"
	"slices"

	"exod/internal/base/sensor"
	"exod/internal/offline/decode"
)

// noticeSeconds is how long after walking stops or starts a model is not yet expected to know.
const noticeSeconds = 0.3

// interrupt replaces the start, the end or all of an excerpt with something that is not walking.
func (m *Maker) interrupt(take *decode.Take) {
	rows, notice := take.Rows(), m.rows(noticeSeconds)
	from, to, change := 0, rows, rows/5+m.random.IntN(rows/2)
	switch m.random.IntN(5) {
	case 0, 1:
		from = change
	case 2, 3:
		to = change
	}
	stretch := take.Slice(from, to)
	pick(m, []func(*decode.Take){
		m.stand, m.stand, m.tense, m.tense, m.twitch, m.hiss, m.hum, m.unplug,
		m.shuffle, m.shuffle, m.reverse, m.scatter, m.breakIMU,
	})(stretch)
	for c, column := range stretch.Columns {
		if !slices.Contains(m.emg, c) && !slices.Contains(m.imu, c) {
			fill(column, math.NaN())
		}
	}
	fill(stretch.Column(Trust), 0)
	if to-from < rows {
		fill(take.Column(Trust)[change:change+notice], math.NaN())
	}
}

// stand plays recorded standing, or makes some up where there is none.
func (m *Maker) stand(take *decode.Take) {
	s := pick(m, m.sources)
	if s.standing < m.rows(noticeSeconds) {
		m.tense(take)
		return
	}
	for row := 0; row < take.Rows(); {
		from := m.random.IntN(s.standing / 2)
		rows := min(s.standing-from, take.Rows()-row)
		for _, c := range slices.Concat(m.emg, m.imu) {
			s.stretch(take.Columns[c][row:row+rows], c, from, from+rows)
		}
		row += rows
	}
}

// tense holds the leg still, with each muscle at a level of its own that sways slowly.
func (m *Maker) tense(take *decode.Take) {
	most := m.between(0.15, 2)
	for _, c := range m.emg {
		m.contract(take.Columns[c], m.level[c]*m.between(0.04, most), m.wander(take.Rows(), m.between(0.05, 0.6), 0.5))
	}
	m.holdIMU(take)
}

// twitch fires the muscles in bursts that have no rhythm, together or each by itself.
func (m *Maker) twitch(take *decode.Take) {
	together, seconds := m.chance(0.5), m.between(0.08, 0.8)
	var bursts []float32
	for _, c := range m.emg {
		if bursts == nil || !together {
			bursts = m.wander(take.Rows(), 1.2, seconds)
		}
		m.contract(take.Columns[c], m.level[c]*m.between(0.1, 1), bursts)
	}
	m.holdIMU(take)
}

// contract writes noise with roughly the spectrum of EMG, at a changing level.
func (m *Maker) contract(column []float32, rms float64, effort []float32) {
	keep := math.Exp(-2 * math.Pi * m.between(30, 120) / m.rateHz)
	fresh := math.Sqrt(1 - keep*keep)
	var once, twice float64
	for i := range column {
		once = keep*once + fresh*m.random.NormFloat64()
		twice += (1 - keep) * (once - twice)
		column[i] = float32(rms*twice) * effort[i] * math.Sqrt2
	}
}

// holdIMU stops the segments, as they are or as they are on average.
func (m *Maker) holdIMU(take *decode.Take) {
	s, upright := pick(m, m.sources), m.chance(0.7)
	for _, c := range m.imu {
		rest := float64(take.Columns[c][0])
		if m.channels[c].Kind() == sensor.Gyro {
			rest = 0
		} else if upright {
			rest = s.mean[c]
		}
		fill(take.Columns[c], rest)
		m.addNoise(take.Columns[c], m.level[c]*m.between(0.005, 0.1))
	}
}

// swamp replaces the EMG with interference of any size, whether or not the leg goes on moving.
func (m *Maker) swamp(take *decode.Take, add func(column []float32, size float64)) {
	size := m.between(0.02, 100)
	for _, c := range m.emg {
		clear(take.Columns[c])
		add(take.Columns[c], size*m.level[c])
	}
	if m.chance(0.5) {
		m.holdIMU(take)
	}
}

func (m *Maker) hiss(take *decode.Take) { m.swamp(take, m.addNoise) }

func (m *Maker) hum(take *decode.Take) { m.swamp(take, m.addHum) }

// unplug leaves two electrodes at most.
func (m *Maker) unplug(take *decode.Take) {
	kept := m.random.IntN(min(2, len(m.emg)/4) + 1)
	for _, i := range m.random.Perm(len(m.emg))[kept:] {
		clear(take.Columns[m.emg[i]])
	}
}

// shuffle puts every lead on another muscle.
func (m *Maker) shuffle(take *decode.Take) {
	for i := len(m.emg) - 1; i > 0; i-- {
		a, b := take.Columns[m.emg[i]], take.Columns[m.emg[m.random.IntN(i)]]
		for row := range a {
			a[row], b[row] = b[row], a[row]
		}
	}
}

func (m *Maker) reverse(take *decode.Take) {
	for _, c := range slices.Concat(m.emg, m.imu) {
		slices.Reverse(take.Columns[c])
	}
}

// scatter keeps each muscle's rhythm, and puts the muscles out of step with one another.
func (m *Maker) scatter(take *decode.Take) {
	for _, c := range m.emg {
		rotate(take.Columns[c], m.random.IntN(take.Rows()))
	}
}

// breakIMU leaves the muscles walking and the IMUs stuck or noisy. With no IMU, the muscles twitch.
func (m *Maker) breakIMU(take *decode.Take) {
	if len(m.imu) == 0 {
		m.twitch(take)
	}
	m.holdIMU(take)
	size := m.between(0.01, 3)
	for _, c := range m.imu {
		m.addNoise(take.Columns[c], size*m.level[c])
	}
}
