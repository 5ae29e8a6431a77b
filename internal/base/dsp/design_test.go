package dsp

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"

	"exod/internal/base/testkit"
)

func TestFiltersMatchSciPyHoweverTheSamplesArrive(t *testing.T) {
	var scipy struct {
		Signal   []float64
		Filtered map[string][]float64
	}
	testkit.Check(t, json.Unmarshal(testkit.Must(os.ReadFile(testkit.Path("testdata", "filters", "scipy.json")))(t), &scipy))
	for name, filter := range map[string]*IIR{
		"bandpass 4 20 450": Bandpass(4, 20, 450, 1000), "bandpass 3 20 350": Bandpass(3, 20, 350, 1000),
		"bandpass 1 90 110": Bandpass(1, 90, 110, 1000),
		"highpass 4 30":     Highpass(4, 30, 1000), "highpass 5 30": Highpass(5, 30, 1000),
		"lowpass 4 5": Lowpass(4, 5, 1000), "lowpass 3 460": Lowpass(3, 460, 1000),
		"notch 50 30": Notch(50, 30, 1000), "notch 60 10": Notch(60, 10, 1000),
	} {
		for _, block := range []int{1, 7, len(scipy.Signal)} {
			filter.Reset()
			got := slices.Clone(scipy.Signal)
			for piece := range slices.Chunk(got, block) {
				filter.Apply(piece)
			}
			if !slices.EqualFunc(got, scipy.Filtered[name], func(a, b float64) bool { return math.Abs(a-b) < 1e-8 }) {
				t.Errorf("%s in blocks of %d differs from SciPy", name, block)
			}
		}
	}
}

func TestADCOffsetGivesNoTransient(t *testing.T) {
	filter := Bandpass(4, 20, 450, 1000)
	for i := range 200 {
		if y := filter.Step(14); math.Abs(y) > 1e-9 {
			t.Fatalf("sample %d is %v", i, y)
		}
	}
}
