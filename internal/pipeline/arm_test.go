package pipeline_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"exod/internal/base/sensor"
	"exod/internal/pipeline"
	"exod/internal/pipeline/recipe"
)

// armRecipe returns a built-in recipe on one channel, whose maximum contraction has an envelope of 1.
func armRecipe(t *testing.T, name string) *recipe.Recipe {
	t.Helper()
	r, err := recipe.Find(name)
	if err != nil {
		t.Fatal(err)
	}
	r.Channels, r.Standardise = []sensor.Channel{{Name: "emg_biceps"}}, nil
	for i := range r.Filters {
		r.Filters[i].Divisors = []float64{1}
	}
	return r
}

func TestArmRecipesFollowEffortWithoutAllocating(t *testing.T) {
	for _, name := range slices.DeleteFunc(recipe.Names(), func(name string) bool { return !strings.HasPrefix(name, "arm-") }) {
		r := armRecipe(t, name)
		p, err := pipeline.New(r, pipeline.Options{})
		if err != nil {
			t.Fatal(err)
		}
		random, frame, row := rand.New(rand.NewPCG(1, 2)), int64(0), make([]float32, 1)
		contract := func(sd float64) (sum float32) {
			for range int(2 * r.RateHz) {
				row[0] = float32(14 + sd*random.NormFloat64())
				if frame++; p.Push(frame, row) {
					sum += p.Features()[0]
				}
			}
			return sum
		}
		if weak, strong := contract(0.05), contract(0.5); !(weak > 0 && strong > 4*weak) {
			t.Errorf("%s gives %g for a weak contraction and %g for one ten times as strong", name, weak, strong)
		}
		if allocations := testing.AllocsPerRun(1, func() { contract(0.5) }); allocations != 0 {
			t.Errorf("%s allocates %g times", name, allocations)
		}
	}
}

func TestPublishedCornerIsRefusedOnASlowBand(t *testing.T) {
	r := armRecipe(t, "arm-bpnn")
	r.RateHz = 200
	if _, err := pipeline.New(r, pipeline.Options{}); err == nil || !strings.Contains(err.Error(), "90 Hz or less") {
		t.Errorf("got %v, want advice on the corner", err)
	}
}

func TestUnusableArmFiltersAreRefused(t *testing.T) {
	stable := []float64{0.5, 0.5}
	for advice, filter := range map[string]recipe.Filter{
		"levels must be":   {Kind: recipe.Wavelet, Levels: 70, Block: 256},
		"224 to 4096":      {Kind: recipe.Wavelet, Levels: 5, Block: 32},
		"14 to 4096":       {Kind: recipe.Wavelet, Levels: 1, Block: math.MaxInt},
		"needs lambda":     {Kind: recipe.Activation},
		"to be stable":     {Kind: recipe.Activation, Lambda: []float64{1.6, 0.5}},
		"delay_ms must be": {Kind: recipe.Activation, Lambda: stable, DelayMS: -1},
		"shape must be":    {Kind: recipe.Activation, Lambda: stable, Shape: 1000},
	} {
		r := armRecipe(t, "arm-hierarchical")
		r.Filters = []recipe.Filter{filter}
		if _, err := pipeline.New(r, pipeline.Options{}); err == nil || !strings.Contains(err.Error(), advice) {
			t.Errorf("got %v, want %q", err, advice)
		}
	}
}
