package control

import (
	"flag"
	"math"
	"os"
	"testing"
	"time"

	"pgregory.net/rapid"

	"exod/internal/base/gait"
	"exod/internal/base/mono"
	"exod/internal/control/wire"
)

func TestMain(m *testing.M) {
	// A fixed seed, unless the command line gives another.
	for name, value := range map[string]string{"rapid.seed": "20", "rapid.checks": "150", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// auditor checks every command against what must always hold.
type auditor struct {
	*rig
	fail     func(string, ...any)
	settings Settings
	pulls    *int
	freshAt  mono.Time // when the newest window's sample arrived
	lastN    float32
}

func (a *auditor) step(in *Input) {
	before := *a.Machine
	c, sent := a.Step(in)
	if !sent {
		if a.View() != before.View() || a.Deadline() != before.Deadline() || a.Deadline() <= in.Now {
			a.fail("a step that sent nothing changed the machine, or let its deadline pass")
		}
		return
	}
	if in.HasWindow {
		a.freshAt = in.Window.Arrived
	}
	limits, state := a.settings.Limits, a.View().State
	reach := float64(c.ForceN) + float64(c.SlopeNPerS)*ValidFor.Seconds()
	pulling := c.ForceN != 0 || c.SlopeNPerS != 0
	switch {
	case before.state == Fault && state != Fault && in.Request != Reset:
		a.fail("a fault cleared itself")
	case before.state == Idle && state.Busy() && in.Request != Start:
		a.fail("a session started by itself")
	case state != Active && c != Slack():
		a.fail("sent %+v while %s", c, state)
	case !(c.ForceN >= 0 && max(float64(c.ForceN), reach) <= limits.MaxForceN+1e-3):
		a.fail("force %v N, reaching %v N, with a limit of %v N", c.ForceN, reach, limits.MaxForceN)
	case math.Abs(float64(c.SlopeNPerS)) > limits.MaxSlopeNPerS+1e-2 || float64(c.ForceN-a.lastN) > limits.MaxSlopeNPerS*hop.Seconds()+1e-2:
		a.fail("from %v N to %+v, with a slope limit of %v", a.lastN, c, limits.MaxSlopeNPerS)
	case c.Mode != wire.Slack && (in.Now.Micros()-c.SampledUS > uint64(StaleAfter.Microseconds())+1 || c.SampledUS > a.freshAt.Micros()):
		a.fail("sent %+v at %d us, from stale data", c, in.Now.Micros())
	case pulling && (c.Mode != wire.Gait || c.Phase == gait.Swing || in.Health.trouble(in.Now, limits).Cause != ""):
		a.fail("sent %+v with health %+v", c, in.Health)
	}
	if a.lastN = c.ForceN; pulling {
		*a.pulls++
	}
}

func (a *auditor) request(request Request, settings Settings) {
	in := a.input()
	in.Request, in.Settings = request, &settings
	a.step(in)
}

// pass lets time go by, with a step at each deadline and one at the end.
func (a *auditor) pass(d time.Duration, w *Window) {
	end := a.now.Add(d)
	for a.Deadline() < end {
		a.now = max(a.now, a.Deadline())
		a.step(a.input())
	}
	a.now = end
	in := a.input()
	if w != nil {
		in.HasWindow, in.Window = true, *w
	}
	a.step(in)
}

func (a *auditor) windows(count int, spacing, age time.Duration) {
	for range count {
		w := a.nextWindow()
		w.Arrived = max(a.now.Add(spacing-age), a.freshAt)
		a.pass(spacing, &w)
	}
}

func drawPrescription(t *rapid.T) Prescription {
	// The peak may pass the limit: the machine must hold even if a check upstream is missed.
	return Prescription{
		PeakForceN: rapid.Float64Range(20, 1000).Draw(t, "peak"), PeakAt: rapid.Float64Range(0.4, 0.6).Draw(t, "at"),
		Rise: rapid.Float64Range(0.1, 0.4).Draw(t, "rise"), Fall: rapid.Float64Range(0.05, 0.2).Draw(t, "fall"),
	}
}

func TestNoSequenceOfEventsGivesUnsafeForce(t *testing.T) {
	pulls := 0
	rapid.Check(t, func(rt *rapid.T) {
		settings := gaitSettings(0)
		settings.Prescription = drawPrescription(rt)
		settings.Limits = Limits{MaxForceN: rapid.Float64Range(10, 400).Draw(rt, "force"), MaxSlopeNPerS: rapid.Float64Range(50, 1e4).Draw(rt, "slope")}
		a := &auditor{rig: newRig(t), fail: rt.Fatalf, settings: settings, pulls: &pulls}
		millis := func(rt *rapid.T, most int) time.Duration {
			return time.Duration(rapid.IntRange(0, most).Draw(rt, "ms")) * time.Millisecond
		}
		rt.Repeat(map[string]func(*rapid.T){
			"get going": func(rt *rapid.T) {
				a.spoil, a.alter = nil, nil
				a.request(Reset, settings)
				a.request(Start, settings)
				a.windows(rapid.IntRange(200, 300).Draw(rt, "windows"), hop, 0)
			},
			"walk":    func(rt *rapid.T) { a.windows(rapid.IntRange(1, 80).Draw(rt, "windows"), hop, 0) },
			"jitter":  func(rt *rapid.T) { a.windows(rapid.IntRange(1, 5).Draw(rt, "windows"), millis(rt, 60), millis(rt, 60)) },
			"silence": func(rt *rapid.T) { a.pass(millis(rt, 400), nil) },
			"pace":    func(rt *rapid.T) { a.period = rapid.Float64Range(0.4, 2.4).Draw(rt, "period") },
			"trouble": func(rt *rapid.T) {
				a.spoil = troubles[rapid.IntRange(0, len(troubles)-1).Draw(rt, "trouble")].spoil
				a.pass(0, nil)
			},
			"nonsense": func(rt *rapid.T) {
				phase, stride, confidence := rapid.IntRange(0, 3).Draw(rt, "phase"), rapid.Float32Range(0, 1).Draw(rt, "stride"), rapid.Float32Range(0, 1).Draw(rt, "confidence")
				a.alter = func(w *Window) { w.Phase, w.Stride, w.Confidence = gait.Phase(phase), stride, confidence }
			},
			"request": func(rt *rapid.T) {
				asked := settings
				asked.Calibrate, asked.Prescription = rapid.Bool().Draw(rt, "calibrate"), drawPrescription(rt)
				a.request(rapid.SampledFrom([]Request{Start, Stop, Reset, Calibrated, Prescribe}).Draw(rt, "request"), asked)
			},
		})
	})
	if pulls < 1000 {
		t.Fatalf("only %d commands pulled, so the sequences prove little", pulls)
	}
}
