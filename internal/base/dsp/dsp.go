// Package dsp holds the streaming filters: IIR designs, wavelet denoising and muscle activation.
package dsp

// Finite reports whether x is neither NaN nor infinite.
func Finite[F float32 | float64](x F) bool { return x-x == 0 }
