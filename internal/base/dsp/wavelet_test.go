package dsp

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"exod/internal/base/testkit"
)

type waveletCase struct {
	Signal, Smooth, Denoised []float64
	Details                  [][]float64
}

func pyWavelets(t *testing.T) []waveletCase {
	t.Helper()
	text, err := os.ReadFile(testkit.Path("testdata", "wavelet", "db4.json"))
	if err != nil {
		t.Fatal(err)
	}
	var cases []waveletCase
	if err := json.Unmarshal(text, &cases); err != nil || len(cases) == 0 {
		t.Fatalf("%d cases: %v", len(cases), err)
	}
	return cases
}

func expectSamples(t *testing.T, what string, got, want []float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-10) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func hiss(samples int, sd float64) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	x := make([]float64, samples)
	for i := range x {
		x[i] = sd * random.NormFloat64()
	}
	return x
}

func inHops(apply func([]float64), x []float64, hop int) []float64 {
	out := slices.Clone(x)
	for fresh := range slices.Chunk(out, hop) {
		apply(fresh)
	}
	return out
}

func TestWaveletMatchesPyWavelets(t *testing.T) {
	for _, c := range pyWavelets(t) {
		levels, block := len(c.Details), len(c.Signal)
		w := newWavelet(levels, block)
		w.decompose(c.Signal)
		expectSamples(t, "approximation", w.smooth[levels], c.Smooth)
		for level, want := range c.Details {
			expectSamples(t, "details", w.details[level], want)
		}
		expectSamples(t, "inverse", w.rebuild(0), c.Signal)
	}
}

func TestDenoiserGivesTheEndOfItsTrailingBlock(t *testing.T) {
	for _, c := range pyWavelets(t) {
		block := len(c.Signal)
		for _, hop := range []int{1, 4, 7, block} {
			d := NewDenoiser(len(c.Details), block)
			stream := slices.Concat(hiss(2*block+3, 5), c.Signal)
			past, newest := stream[:len(stream)-hop], stream[len(stream)-hop:]
			d.Apply(past)
			d.Apply(newest)
			expectSamples(t, "newest samples", newest, c.Denoised[block-hop:])
		}
	}
}

func TestDenoiserBringsANoisyToneCloser(t *testing.T) {
	noisy, tone := hiss(4000, 0.2), make([]float64, 4000)
	for i := range tone {
		tone[i] = math.Sin(2 * math.Pi * 40 * float64(i) / 1000)
	}
	floats.Add(noisy, tone)
	denoised := inHops(NewDenoiser(5, 256).Apply, noisy, 8)
	if share := floats.Distance(denoised, tone, 2) / floats.Distance(noisy, tone, 2); share > 0.8 {
		t.Errorf("%.2f of the noise is left", share)
	}
}

func TestDenoiserKeepsEMGThatFillsTheSpectrum(t *testing.T) {
	emg := hiss(4000, 30)
	if share := floats.Norm(inHops(NewDenoiser(5, 256).Apply, emg, 4), 2) / floats.Norm(emg, 2); share < 0.6 {
		t.Errorf("only %.2f of the amplitude is left", share)
	}
}

func TestDenoiserStartsAfreshWithoutATransient(t *testing.T) {
	d := NewDenoiser(5, 256)
	d.Apply(hiss(300, 1))
	d.Reset()
	offset := slices.Repeat([]float64{14}, 40)
	expectSamples(t, "a steady offset", inHops(d.Apply, offset, 8), offset)
}

func BenchmarkDenoiser(b *testing.B) {
	d, stream, fresh := NewDenoiser(5, 256), hiss(1<<14, 1), make([]float64, 8)
	for i := 0; b.Loop(); i += len(fresh) {
		copy(fresh, stream[i%len(stream):])
		d.Apply(fresh)
	}
}
