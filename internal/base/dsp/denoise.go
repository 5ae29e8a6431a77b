package dsp

import (
	"math"
	"slices"
)

const (
	// medianPerSD is the median magnitude of Gaussian noise with a standard deviation of 1.
	medianPerSD = 0.6745
	// thresholdSDs is far below the usual sqrt(2 ln n), which is made to erase whatever looks like white noise.
	// EMG sampled at 200 Hz looks just like that.
	thresholdSDs = 0.5
)

// Denoiser shrinks the db4 details of a trailing block and keeps the block's newest samples, so it reads
// nothing later than it is given. Like IIR, it starts as though its first sample had always been there.
type Denoiser struct {
	wavelet
	block, magnitudes []float64
	primed            bool
}

// NewDenoiser expects at least one level, and a block of at least ShortestWaveletBlock samples.
func NewDenoiser(levels, block int) *Denoiser {
	w := newWavelet(levels, block)
	return &Denoiser{wavelet: w, block: make([]float64, block), magnitudes: make([]float64, len(w.details[0]))}
}

// Reset forgets the past.
func (d *Denoiser) Reset() { d.primed = false }

// Apply denoises the next samples in place.
func (d *Denoiser) Apply(samples []float64) {
	if !d.primed && len(samples) > 0 {
		for i := range d.block {
			d.block[i] = samples[0]
		}
		d.primed = true
	}
	for len(samples) > 0 {
		fresh := min(len(samples), len(d.block))
		kept := copy(d.block, d.block[fresh:])
		copy(d.block[kept:], samples)
		d.decompose(d.block)
		d.shrink(thresholdSDs * d.noise())
		samples = samples[copy(samples, d.rebuild(kept)):]
	}
}

// noise estimates the finest details' standard deviation from their median, which a burst barely moves.
func (d *Denoiser) noise() float64 {
	for i, x := range d.details[0] {
		d.magnitudes[i] = math.Abs(x)
	}
	slices.Sort(d.magnitudes)
	return d.magnitudes[len(d.magnitudes)/2] / medianPerSD
}

func (d *Denoiser) shrink(threshold float64) {
	for _, detail := range d.details {
		for i, x := range detail {
			detail[i] = x - min(max(x, -threshold), threshold)
		}
	}
}
