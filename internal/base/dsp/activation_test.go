package dsp

import (
	"math"
	"slices"
	"testing"
)

func TestActivationFollowsThePublishedEquations(t *testing.T) {
	const delay, l1, l2, shape = 10, 0.5, 0.25, -1.5
	envelope := make([]float64, 200)
	for i := range envelope {
		envelope[i] = 0.3 + 0.2*math.Sin(float64(i)/7)
	}
	var want []float64
	last, beforeLast := envelope[0], envelope[0]
	for i := range envelope {
		last, beforeLast = (1+l1+l2)*envelope[max(i-delay, 0)]-l1*last-l2*beforeLast, last
		want = append(want, (math.Exp(shape*last)-1)/(math.Exp(shape)-1))
	}
	a := NewActivation(delay, l1, l2, shape)
	for _, hop := range []int{1, 8, 33} {
		expectSamples(t, "activation", inHops(a.Apply, envelope, hop), want)
		a.Reset()
	}
}

func TestActivationStaysBetweenRestAndTheMaximum(t *testing.T) {
	for _, c := range []struct{ envelope, shape, want float64 }{{-0.1, -1.5, 0}, {1e6, -1.5, 1}, {0.4, 0, 0.4}} {
		got := inHops(NewActivation(2, 0.5, 0.5, c.shape).Apply, slices.Repeat([]float64{c.envelope}, 8), 8)
		expectSamples(t, "a steady envelope", got, slices.Repeat([]float64{c.want}, 8))
	}
}
