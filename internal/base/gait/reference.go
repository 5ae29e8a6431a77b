package gait

import (
	"math"
	"strings"

	"exod/internal/base/sensor"
)

const (
	mountingMemoryS = 20    // how long the gyro's mounting is averaged over
	mountingLearntS = 1     // of movement, before its sign can be told
	movingDPS       = 30    // slower rotation says nothing about the mounting
	smoothingS      = 0.018 // delays the end of the swing's lobe to about the strike
	longestBlankS   = 0.05  // a longer run of NaN loses the swing that it falls in
	strikesApartS   = 0.4
)

// IsShankGyro reports whether a channel is an axis of the gyro on the shank.
func IsShankGyro(c sensor.Channel) bool { return strings.HasPrefix(c.Name, "gyro_shank_") }

// ReferenceChannels lists what tells of heel strikes without a decoder: the phase channel, which a
// rig derives from its foot sensors, and the axes of the shank gyro. Any of them may be missing.
func ReferenceChannels(streams []sensor.Stream) []sensor.Channel {
	var phase, gyro []sensor.Channel
	for _, channel := range sensor.AllChannels(streams) {
		switch {
		case channel.Name == string(sensor.Phase):
			phase = []sensor.Channel{channel}
		case IsShankGyro(channel):
			gyro = append(gyro, channel)
		}
	}
	return append(phase, gyro...)
}

// StrikeDetector finds heel strikes as they happen: from the phase channel while that is labelled,
// and otherwise from the shank gyro, whose mounting it learns over the first stride.
type StrikeDetector struct {
	rateHz      float64
	phaseColumn int // -1 when there is none
	gyroColumns []int

	swingRows   int // for which the phase channel has said swing
	sinceStrike int

	mounting   moments
	axis       rotation
	movingRows int
	blankRows  int
	dps        float64 // smoothed, about axis
	swing      lobe
}

// NewStrikeDetector reads rows that hold these channels. It ignores all but the reference channels.
func NewStrikeDetector(channels []sensor.Channel, rateHz float64) *StrikeDetector {
	d := &StrikeDetector{rateHz: rateHz, phaseColumn: -1, sinceStrike: int(rateHz)}
	for column, channel := range channels {
		switch {
		case channel.Name == string(sensor.Phase):
			d.phaseColumn = column
		case IsShankGyro(channel) && len(d.gyroColumns) < len(d.axis):
			d.gyroColumns = append(d.gyroColumns, column)
		}
	}
	return d
}

// Step takes the next row, and reports whether the heel has just struck. It allocates nothing.
func (d *StrikeDetector) Step(row []float32) (struck bool) {
	struck = d.swingEnded(row)
	phase := Unknown
	if d.phaseColumn >= 0 {
		phase = PhaseOf(row[d.phaseColumn])
	}
	if phase != Unknown {
		// A switch that bounces, or a shift of weight, is too short to be a swing.
		struck = phase != Swing && d.seconds(d.swingRows) >= shortestSwingS
		if d.swingRows++; phase != Swing {
			d.swingRows = 0
		}
	} else if struck || d.seconds(d.sinceStrike) > LongestStrideSeconds {
		d.swingRows = 0
	}
	d.sinceStrike++
	if !struck || d.seconds(d.sinceStrike) < strikesApartS {
		return false
	}
	d.sinceStrike = 0
	return true
}

func (d *StrikeDetector) seconds(rows int) float64 { return float64(rows) / d.rateHz }

// swingEnded follows the gyro.
func (d *StrikeDetector) swingEnded(row []float32) bool {
	var r rotation
	for i, column := range d.gyroColumns {
		r[i] = float64(row[column])
	}
	if !r.known() {
		if d.blankRows++; d.seconds(d.blankRows) > longestBlankS {
			d.dps, d.swing = 0, lobe{}
		}
		return false
	}
	d.blankRows = 0
	if r.dot(r) > movingDPS*movingDPS {
		d.mounting.add(r, 1-d.seconds(1)/mountingMemoryS)
		d.axis = d.mounting.sagittal()
		d.movingRows++
	}
	d.dps += (r.dot(d.axis) - d.dps) * math.Min(d.seconds(1)/smoothingS, 1)
	return d.swing.step(d.dps, d.rateHz) > 0 && d.seconds(d.movingRows) >= mountingLearntS
}
