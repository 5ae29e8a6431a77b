package dsp

const taps = 8

// db4 is Daubechies' scaling filter with four vanishing moments.
var db4 = [taps]float64{
	0.2303778133088965, 0.7148465705529157, 0.6308807679298589, -0.027983769416859854,
	-0.18703481171909309, 0.030841381835560764, 0.0328830116668852, -0.010597401785069032,
}

// db4Detail is its quadrature mirror.
var db4Detail = [taps]float64{db4[7], -db4[6], db4[5], -db4[4], db4[3], -db4[2], db4[1], -db4[0]}

// wavelet is the db4 transform of a block with mirrored ends, which PyWavelets calls "symmetric".
type wavelet struct {
	smooth  [][]float64 // the block, then each level's approximation
	details [][]float64 // finest first
	padded  []float64
}

// ShortestWaveletBlock returns the fewest samples that a transform of this depth makes sense on.
func ShortestWaveletBlock(levels int) int { return (taps - 1) << levels }

func newWavelet(levels, block int) wavelet {
	w := wavelet{smooth: [][]float64{make([]float64, block)}, padded: make([]float64, block+2*taps)}
	for range levels {
		block = (block + taps - 1) / 2
		w.smooth, w.details = append(w.smooth, make([]float64, block)), append(w.details, make([]float64, block))
	}
	return w
}

func (w *wavelet) decompose(block []float64) {
	for level, detail := range w.details {
		w.mirror(block)
		block = w.smooth[level+1]
		for k := range detail {
			x := (*[taps]float64)(w.padded[2*k:])
			block[k], detail[k] = dot(x, &db4), dot(x, &db4Detail)
		}
	}
}

// mirror copies x into padded, with as much of its reflection at each end as the filters reach.
func (w *wavelet) mirror(x []float64) {
	const before, after = taps - 2, taps - 1
	for i := range before {
		w.padded[before-1-i] = x[i]
	}
	copy(w.padded[before:], x)
	for i := range after {
		w.padded[before+len(x)+i] = x[len(x)-1-i]
	}
}

func dot(x, h *[taps]float64) float64 {
	return (x[0]*h[0] + x[1]*h[1]) + (x[2]*h[2] + x[3]*h[3]) + ((x[4]*h[4] + x[5]*h[5]) + (x[6]*h[6] + x[7]*h[7]))
}

// rebuild inverts the transform from one sample of the block on, which is all that a stream needs.
func (w *wavelet) rebuild(from int) []float64 {
	for level := len(w.details) - 1; level >= 0; level-- {
		finer, smooth, detail := w.smooth[level], w.smooth[level+1], w.details[level]
		for n := from >> level; n < len(finer); n++ {
			sum := 0.0
			for k, tap := n/2, taps-2+n%2; tap >= 0; k, tap = k+1, tap-2 {
				sum += smooth[k]*db4[tap] + detail[k]*db4Detail[tap]
			}
			finer[n] = sum
		}
	}
	return w.smooth[0][from:]
}
