package edf

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"exod/internal/base/dsp"
	"exod/internal/base/gait"
	"exod/internal/base/sensor"
)

// Steps above a signal's digital minimum that exod keeps back.
const (
	absentStep = iota
	nanStep
	firstValueStep
)

// scale maps one channel's values to 16 bits.
type scale struct {
	low, high  float64 // of the finite values seen
	fractional bool

	physicalMin, physicalMax string
	digitalMin, digitalMax   int
	base, gain               float64
}

func newScale(channel sensor.Channel) scale {
	if channel.Kind() == sensor.Phase {
		return scale{high: gait.Phases - 1}
	}
	return scale{low: math.Inf(1), high: math.Inf(-1)}
}

func (s *scale) observe(value float64) {
	if dsp.Finite(value) {
		s.low, s.high = min(s.low, value), max(s.high, value)
		s.fractional = s.fractional || value != math.Trunc(value)
	}
}

// settle chooses the ranges. Whole numbers that fit are stored exactly.
func (s *scale) settle() error {
	const steps = math.MaxUint16
	if s.low > s.high {
		s.low, s.high = 0, 0
	}
	low, high := s.low-firstValueStep, s.high+1
	s.digitalMin, s.digitalMax = math.MinInt16, math.MaxInt16
	switch {
	case s.fractional || high-low > steps:
		margin := max((s.high-s.low)/steps, 1e-9) * (firstValueStep + 1)
		low, high = s.low-margin, s.high+margin
	case low >= math.MinInt16 && high <= math.MaxInt16:
		s.digitalMin, s.digitalMax = int(low), int(high)
	default:
		s.digitalMax = s.digitalMin + int(high-low)
	}
	s.physicalMin, s.physicalMax = fit(low, math.Floor), fit(high, math.Ceil)
	s.base = number(s.physicalMin)
	s.gain = (number(s.physicalMax) - s.base) / float64(s.digitalMax-s.digitalMin)
	if !(s.gain > 0) {
		return fmt.Errorf("its values, from %g to %g, are too large for EDF; write CSV instead", s.low, s.high)
	}
	return nil
}

// digital maps a value. NaN and the infinities all become NaN.
func (s *scale) digital(value float64) int16 {
	if !dsp.Finite(value) {
		return int16(s.digitalMin + nanStep)
	}
	return int16(min(s.digitalMin+max(firstValueStep, int(math.Round((value-s.base)/s.gain))), s.digitalMax))
}

// fit writes a number in a field's eight characters, rounded one way, or returns "" if it is too large.
func fit(value float64, round func(float64) float64) string {
	for decimals := 6; decimals >= 0; decimals-- {
		unit := math.Pow10(decimals)
		text := strconv.FormatFloat(round(value*unit)/unit, 'f', decimals, 64)
		if decimals > 0 {
			text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
		}
		if len(text) <= 8 {
			return text
		}
	}
	return ""
}

// recordDuration picks the length of record, a second if it can be, in which every rate comes nearest to a
// whole number of samples.
func recordDuration(rates []float64, fastest, slowest float64) float64 {
	misfit := func(duration float64) (worst float64) {
		for _, rate := range rates {
			worst = max(worst, math.Abs(math.Round(rate*duration)/(rate*duration)-1))
		}
		return worst
	}
	const exact, tries = 1e-9, 100_000
	best := max(1, math.Ceil(1/slowest))
	longest := math.Floor(best * fastest)
	for samples := longest; samples >= max(1, longest-tries) && misfit(best) > exact; samples-- {
		if duration := number(fit(samples/fastest, math.Round)); misfit(duration) < misfit(best)/2 {
			best = duration
		}
	}
	return best
}
