package pipeline

import (
	"math"
	"slices"
	"testing"

	"exod/internal/base/sensor"
	"exod/internal/base/testkit"
	"exod/internal/pipeline/recipe"
)

func plain(window, hop int, features ...recipe.Feature) *recipe.Recipe {
	return &recipe.Recipe{
		Version: 1, Name: "plain", RateHz: 1000, Channels: []sensor.Channel{{Name: "emg_soleus"}},
		Window: window, Hop: hop, Features: features, History: recipe.History{Steps: 1, Stride: 1},
	}
}

// count feeds each frame its own number, and returns the input of every window.
func count(p *Pipeline, from, to int) (inputs [][]float32) {
	steps, features := p.Shape()
	for frame := from; frame < to; frame++ {
		if p.Push(int64(frame), []float32{float32(frame)}) {
			inputs = append(inputs, make([]float32, steps*features))
			p.Input(inputs[len(inputs)-1])
		}
	}
	return inputs
}

func TestWindowsOfAnyLengthAndHop(t *testing.T) {
	for _, c := range [][2]int{{200, 20}, {32, 8}, {25, 7}, {5, 12}, {1, 1}} {
		window, hop := c[0], c[1]
		inputs := count(testkit.Must(New(plain(window, hop, recipe.Feature{Kind: recipe.Raw}), Options{}))(t), 0, 500)
		if len(inputs) != (500-window)/hop+1 {
			t.Fatalf("%d/%d gave %d windows", window, hop, len(inputs))
		}
		for w, input := range inputs {
			for i, value := range input {
				if value != float32(w*hop+i) {
					t.Fatalf("%d/%d: window %d is %v", window, hop, w, input)
				}
			}
		}
	}
}

func TestHistoryIsPaddedWithTheFirstWindowAndRestartsAfterAGap(t *testing.T) {
	r := plain(10, 10, recipe.Feature{Kind: recipe.Last})
	r.History = recipe.History{Steps: 3, Stride: 2}
	p := testkit.Must(New(r, Options{}))(t)
	before, after := count(p, 0, 70), count(p, 103, 130)
	for _, c := range [][2][]float32{{before[0], {9, 9, 9}}, {before[3], {9, 19, 39}}, {before[6], {29, 49, 69}}, {after[0], {119, 119, 119}}} {
		if !slices.Equal(c[0], c[1]) {
			t.Errorf("got %v, want %v", c[0], c[1])
		}
	}
}

func TestFeaturesAndScalingOfAKnownWindow(t *testing.T) {
	r := plain(4, 4,
		recipe.Feature{Kind: recipe.MAV}, recipe.Feature{Kind: recipe.RMS, Span: 2}, recipe.Feature{Kind: recipe.WaveformLength},
		recipe.Feature{Kind: recipe.ZeroCrossings}, recipe.Feature{Kind: recipe.Mean, Parts: 2}, recipe.Feature{Kind: recipe.Last, LogFloor: 1})
	features := func() []float32 {
		p := testkit.Must(New(r, Options{}))(t)
		for frame, x := range []float32{1, -3, -7, 1} {
			p.Push(int64(frame), []float32{x})
		}
		return p.Features()
	}
	if got, want := features(), []float32{3, 5, 16, 2, -1, -3, math.Ln2}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	r.Features = r.Features[:2]
	r.Standardise = &recipe.Standardise{Mean: []float32{1, 1}, SD: []float32{2, 1}}
	r.PCA = &recipe.PCA{Axes: [][]float32{{10, 1}}}
	if got := features(); !slices.Equal(got, []float32{14}) {
		t.Errorf("scaled to %v", got)
	}
}

func TestTheNotchFollowsTheLocalMains(t *testing.T) {
	r := plain(100, 100, recipe.Feature{Kind: recipe.RMS})
	r.Filters = []recipe.Filter{{Kind: recipe.Notch, Hz: 50, Q: 30}}
	for mains, passes := range map[float64]bool{0: true, 60: false} {
		p := testkit.Must(New(r, Options{MainsHz: mains}))(t)
		for frame := range 2000 {
			p.Push(int64(frame), []float32{float32(math.Sin(2 * math.Pi * 60 * float64(frame) / 1000))})
		}
		if rms := p.Features()[0]; (rms > 0.6) != passes || (rms < 0.01) == passes {
			t.Errorf("with mains at %v, 60 Hz is left at %v", mains, rms)
		}
	}
}

func TestABadRecipeIsRefusedWithItsCause(t *testing.T) {
	for phrase, spoil := range map[string]func(*recipe.Recipe){
		"Nyquist":   func(r *recipe.Recipe) { r.Filters = []recipe.Filter{{Kind: recipe.Lowpass, Order: 4, Hz: 500}} },
		"order":     func(r *recipe.Recipe) { r.Filters = []recipe.Filter{{Kind: recipe.Lowpass, Hz: 5}} },
		"divisors":  func(r *recipe.Recipe) { r.Filters = []recipe.Filter{{Kind: recipe.Scale}} },
		"kalman":    func(r *recipe.Recipe) { r.Filters = []recipe.Filter{{Kind: "kalman"}} },
		"span":      func(r *recipe.Recipe) { r.Features[0].Span = 11 },
		"no gyro":   func(r *recipe.Recipe) { r.Features[0].Of = sensor.Gyro },
		"window":    func(r *recipe.Recipe) { r.Window = 1 << 40 },
		"reach":     func(r *recipe.Recipe) { r.History.Steps = 1 << 40 },
		"twice":     func(r *recipe.Recipe) { r.Channels = append(r.Channels, r.Channels[0]) },
		"standardi": func(r *recipe.Recipe) { r.Standardise = &recipe.Standardise{} },
	} {
		r := plain(10, 5, recipe.Feature{Kind: recipe.MAV})
		spoil(r)
		_, err := New(r, Options{})
		testkit.Refused(t, err, phrase)
	}
	_, err := recipe.Parse([]byte(`{"version": 99, "novelty": 1}`))
	testkit.Refused(t, err, "upgrade")
}
