package rig

import (
	"math"

	"exod/internal/base/dsp"
)

const (
	degree = math.Pi / 180

	// An IMU stands still while its readings stay this close to their means for stillFor.
	stillFor    = 1.0 // seconds
	stillTurn   = 12 * degree
	stillForce  = 0.15        // g
	largestBias = 25 * degree // a second; a steadier turn than this is movement
	// With less gravity than this across the axis, the axis is nearly upright and gravity says little about the angle.
	leastGravity = 0.5

	// The correction is slow beside a stride, so that the limb's own acceleration averages out of it.
	leanSmoothing = 0.7  // seconds
	angleGain     = 0.3  // a second
	biasGain      = 0.03 // a second squared

	longestBridge = 0.1 // seconds of lost rows that the gyro may be trusted across
)

// motion is an IMU's reading in the plane of a joint: its turn about the axis in radians a second, and its
// acceleration in g along the two other axes.
type motion struct{ turn, u, v float64 }

// stillness averages the readings since the IMU last moved.
type stillness struct {
	mean           motion
	count, seconds float64
}

func (s *stillness) add(m motion, dt float64) {
	if math.Abs(m.turn-s.mean.turn) > stillTurn || math.Hypot(m.u-s.mean.u, m.v-s.mean.v) > stillForce {
		*s = stillness{}
	}
	s.count, s.seconds = s.count+1, s.seconds+dt
	s.mean.turn += (m.turn - s.mean.turn) / s.count
	s.mean.u += (m.u - s.mean.u) / s.count
	s.mean.v += (m.v - s.mean.v) / s.count
}

func (s *stillness) still() bool {
	return s.seconds >= stillFor && math.Abs(s.mean.turn) < largestBias && math.Hypot(s.mean.u, s.mean.v) > leastGravity
}

// tilt follows a segment's rotation about one axis. The gyro gives the movement, and gravity takes out its drift.
type tilt struct {
	rest     stillness
	tracking bool
	angle    float64 // radians from the pose in which u points up
	turn     float64 // radians a second, without the bias
	bias     float64
	lean     float64 // smoothed sideways acceleration, which is gravity if the angle is wrong
}

// step takes a reading made dt seconds after the last one.
func (t *tilt) step(m motion, dt float64) {
	if dt > longestBridge || !dsp.Finite(m.turn+m.u+m.v) {
		*t = tilt{}
		return
	}
	t.rest.add(m, dt)
	if !t.tracking {
		if t.rest.still() {
			t.settle()
		}
		return
	}
	turn := m.turn - t.bias
	t.angle += ((t.turn+turn)/2 - angleGain*t.lean) * dt
	t.turn = turn
	sin, cos := math.Sincos(t.angle)
	t.lean += (m.u*sin + m.v*cos - t.lean) * dt / leanSmoothing
	t.bias += biasGain * t.lean * dt
}

// settle takes the angle and the gyro's bias from a spell of stillness.
func (t *tilt) settle() {
	mean := t.rest.mean
	*t = tilt{rest: t.rest, tracking: true, angle: -math.Atan2(mean.v, mean.u), bias: mean.turn}
}
