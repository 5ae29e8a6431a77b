package mvc_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"exod/internal/base/sensor"
	"exod/internal/base/testkit"
	"exod/internal/offline/mvc"
	"exod/internal/pipeline"
	"exod/internal/pipeline/recipe"
	"exod/internal/sim/body"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// changed lets a test spoil the simulated arm's blocks.
type changed struct {
	sensor.Reader
	change func(*sensor.Block)
	block  sensor.Block
}

func (c *changed) Next() (*sensor.Block, error) {
	block, err := c.Reader.Next()
	if err != nil {
		return nil, err
	}
	c.block.CopyFrom(block)
	c.change(&c.block)
	return &c.block, nil
}

func unchanged(*sensor.Block) {}

// contractions rests for 3 s and contracts for 3 s, in turn.
func contractions(seconds float64, change func(*sensor.Block)) sensor.Reader {
	config := body.DefaultConfig()
	config.Activity = body.MVC
	return &changed{Reader: testkit.Sure(body.Recording(config, seconds)), change: change}
}

func triceps(change func(seconds float64, x float32) float32) func(*sensor.Block) {
	return func(block *sensor.Block) {
		for i := range block.Rows() {
			block.Row(i)[1] = change(block.Time(i), block.Row(i)[1])
		}
	}
}

// envelope is the published recipe without its denoising, which is slow under the race detector.
func envelope() *recipe.Recipe {
	r := testkit.Sure(recipe.Find("arm-hierarchical"))
	r.Filters = r.Filters[1:]
	return r
}

func calibrate(r *recipe.Recipe, change func(*sensor.Block)) (*mvc.Result, error) {
	return mvc.Calibrate(r, "me.csv", contractions(6, change), pipeline.Options{})
}

func divisors(result *mvc.Result) []float64 { return result.Recipe.Filters[3].Divisors }

func expectError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q", err, words)
	}
}

func TestDivisorsFollowThePerson(t *testing.T) {
	first := testkit.Sure(calibrate(envelope(), unchanged))
	before := slices.Clone(divisors(first))
	second := testkit.Sure(calibrate(first.Recipe, triceps(func(_ float64, x float32) float32 { return x / 2 })))
	for i, want := range []float64{1, 0.5, 1, 1} {
		if got := divisors(second)[i] / before[i]; math.Abs(got-want) > 1e-3 || second.Muscles[i].Previous != before[i] {
			t.Errorf("%+v changed by %g, want %g", second.Muscles[i], got, want)
		}
	}
	// The simulated biceps has an RMS of 1.1 mV at most, and a Gaussian's mean magnitude is 0.8 of its RMS.
	if before[0] < 0.7 || before[0] > 1.1 {
		t.Errorf("the biceps' maximum is %g mV", before[0])
	}
	if !slices.Equal(divisors(first), before) || len(second.Warnings) > 0 {
		t.Errorf("the given recipe became %v, with warnings %v", divisors(first), second.Warnings)
	}
}

func TestAKnockIsNotTheMaximum(t *testing.T) {
	clean := testkit.Sure(calibrate(envelope(), unchanged))
	knocked := testkit.Sure(calibrate(envelope(), triceps(func(seconds float64, x float32) float32 {
		if seconds > 1 && seconds < 1.005 {
			return x + 20
		}
		return x
	})))
	if got, want := divisors(knocked)[1], divisors(clean)[1]; math.Abs(got/want-1) > 0.01 {
		t.Errorf("got %g, want %g", got, want)
	}
}

func TestWhatCannotBeCalibratedIsRefused(t *testing.T) {
	_, err := calibrate(testkit.Sure(recipe.Find("arm-bpnn")), unchanged)
	expectError(t, err, "does not divide by a maximum")
	_, err = calibrate(envelope(), triceps(func(float64, float32) float32 { return 1 }))
	expectError(t, err, "me.csv: triceps never reached")
	_, err = calibrate(envelope(), func(block *sensor.Block) { block.Off = 1 })
	expectError(t, err, "biceps is off")
	_, err = calibrate(envelope(), func(block *sensor.Block) { block.First *= 10 })
	expectError(t, err, "unbroken signal")
}

func TestAGapDoesNotPassForRest(t *testing.T) {
	restWithGap := contractions(2.9, func(block *sensor.Block) { block.First += block.First / 1400 * 1500 })
	_, err := mvc.Calibrate(envelope(), "me.csv", restWithGap, pipeline.Options{})
	expectError(t, err, "never reached")
}

func TestDoubtsAreReported(t *testing.T) {
	trainedOnEffort := envelope()
	trainedOnEffort.Filters[3].Divisors = []float64{9, 1, 1, 1}
	result := testkit.Sure(calibrate(trainedOnEffort, triceps(func(_ float64, x float32) float32 { return min(max(x, -2), -1.2) })))
	if !slices.EqualFunc(result.Warnings, []string{"triceps is clipped", "biceps gave far less", "biased"}, strings.Contains) {
		t.Errorf("got %q", result.Warnings)
	}
}

// hurried is a live source that does not wait for real time, and falls silent at its end.
type hurried struct {
	sensor.Reader
	failure error
}

func (h hurried) Run(ctx context.Context, sink sensor.Sink) error {
	for block, err := h.Next(); err == nil; block, err = h.Next() {
		sink.Samples(block)
	}
	if h.failure == nil {
		<-ctx.Done()
	}
	return h.failure
}

func guide(said *[]string) mvc.Guide {
	return mvc.Guide{RestS: 3, HoldS: 3, Repeats: 1, Patience: time.Minute, Say: func(words string) { *said = append(*said, words) }}
}

func TestGuidePromptsEachMuscleAndMeasuresAsARecordingDoes(t *testing.T) {
	var said []string
	live := testkit.Sure(guide(&said).Calibrate(t.Context(), envelope(), hurried{Reader: contractions(60, unchanged)}, pipeline.Options{}))
	recorded := testkit.Sure(mvc.Calibrate(envelope(), "me.csv", contractions(24, unchanged), pipeline.Options{}))
	if !slices.Equal(live.Muscles, recorded.Muscles) {
		t.Errorf("live %v, recorded %v", live.Muscles, recorded.Muscles)
	}
	if len(said) != 9 || said[2] != "[2/4] Rest for 3 s. Next: the triceps." ||
		!strings.HasPrefix(said[7], "[4/4] Contract the deltoid medial") || !strings.HasPrefix(said[8], "Relax") {
		t.Errorf("said %q", said)
	}
}

func TestGuideGivesUpAndSaysWhy(t *testing.T) {
	var said []string
	try := func(ctx context.Context, g mvc.Guide, source hurried) error {
		_, err := g.Calibrate(ctx, envelope(), source, pipeline.Options{})
		return err
	}
	impatient, endless := guide(&said), guide(&said)
	impatient.Patience, endless.HoldS = 50*time.Millisecond, 600
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()

	expectError(t, try(t.Context(), impatient, hurried{Reader: contractions(4, unchanged)}), "no EMG came")
	expectError(t, try(t.Context(), endless, hurried{Reader: contractions(4, unchanged)}), "a hold of 2 to 10 s")
	expectError(t, try(cancelled, guide(&said), hurried{Reader: contractions(4, unchanged)}), "cut short")
	expectError(t, try(t.Context(), guide(&said), hurried{contractions(4, unchanged), errors.New("no such port")}), "no such port")

	said = nil
	dropout := contractions(30, func(block *sensor.Block) { block.First += block.First / 4000 * 1000 })
	expectError(t, try(t.Context(), guide(&said), hurried{Reader: dropout}), "1.0 s of samples were lost")
	if len(said) != 3 || !strings.HasPrefix(said[2], "Relax") {
		t.Errorf("a person who is contracting was told %q", said)
	}
}
