package dsp

import "math"

// section is a biquad in transposed direct form II.
type section struct {
	b0, b1, b2, a1, a2 float64
	z1, z2             float64
}

// IIR filters one channel through a cascade of second-order sections. It starts as though its first
// sample had always been there, so a DC offset gives no transient.
type IIR struct {
	sections []section
	primed   bool
}

// Reset forgets the past.
func (f *IIR) Reset() { f.primed = false }

// Apply filters the next samples in place.
func (f *IIR) Apply(samples []float64) {
	if !f.primed && len(samples) > 0 {
		f.prime(samples[0])
	}
	for i := range f.sections {
		s := &f.sections[i]
		z1, z2 := s.z1, s.z2
		for n, x := range samples {
			y := s.b0*x + z1
			z1 = s.b1*x - s.a1*y + z2
			z2 = s.b2*x - s.a2*y
			samples[n] = y
		}
		// On a dead channel the state would decay into denormals, which some processors take slowly.
		if math.Abs(z1)+math.Abs(z2) < 1e-30 {
			z1, z2 = 0, 0
		}
		s.z1, s.z2 = z1, z2
	}
}

// Step filters one sample.
func (f *IIR) Step(x float64) float64 {
	one := [1]float64{x}
	f.Apply(one[:])
	return one[0]
}

func (f *IIR) prime(x float64) {
	for i := range f.sections {
		s := &f.sections[i]
		y := x * (s.b0 + s.b1 + s.b2) / (1 + s.a1 + s.a2)
		s.z1, s.z2 = y-s.b0*x, s.b2*x-s.a2*y
		x = y
	}
	f.primed = true
}
