package motor

import (
	"math"
	"time"

	"exod/internal/base/mono"
)

const (
	unknownStride = -1
	// With no word of the stride for this long, the wearer is taken to stand.
	strideMemory = 100 * time.Millisecond
)

// strideClock carries the commands' fraction of the stride on between frames.
type strideClock struct {
	fraction float64
	told     mono.Time
	// Running means of the advance and the time between frames. Their ratio is steady even if frames come in bursts.
	advance, seconds float64
	previous         float64
}

func newStrideClock() strideClock {
	return strideClock{fraction: unknownStride, previous: unknownStride, advance: 0.016, seconds: 0.02}
}

func (c *strideClock) correct(fraction float64, now mono.Time) {
	const weight = 0.1
	if gap := now.Sub(c.told); fraction >= 0 && c.fraction >= 0 && gap < strideMemory {
		c.advance += weight * (clamp(math.Remainder(fraction-c.fraction, 1), 0, 0.05) - c.advance)
		c.seconds += weight * (max(gap, step).Seconds() - c.seconds)
	}
	c.fraction, c.told = fraction, now
}

// at returns the fraction, or unknownStride, and whether a stride has ended since the last call.
func (c *strideClock) at(now mono.Time) (fraction float64, ended bool) {
	fraction = unknownStride
	if age := now.Sub(c.told); c.fraction >= 0 && age < strideMemory {
		fraction = min(1, c.fraction+c.advance/c.seconds*min(age, slopeHorizon).Seconds())
	}
	ended = c.previous-fraction > 0.5
	c.previous = fraction
	return fraction, ended
}
