package control

import (
	"math"
	"testing"
	"time"

	"exod/internal/acquire"
	"exod/internal/base/gait"
	"exod/internal/base/mono"
	"exod/internal/control/wire"
	"exod/internal/infer"
)

const hop = 20 * time.Millisecond

// rig drives a machine on a made-up clock, with every part healthy until a test says otherwise.
type rig struct {
	*Machine
	t       testing.TB
	now     mono.Time
	seconds float64
	spoil   func(*Health)

	turn, period float64 // of the walker, in strides and seconds
	strike       float64
	alter        func(*Window)
}

func gaitSettings(peakN float64) Settings {
	s := Settings{Mode: wire.Gait, Prescription: UsualPrescription(), Limits: DefaultLimits(), MinConfidence: 0.6, HopSeconds: hop.Seconds()}
	s.Prescription.PeakForceN = peakN
	return s
}

func newRig(t testing.TB) *rig {
	return &rig{Machine: NewMachine(), t: t, now: mono.Time(time.Hour), seconds: 1, period: 1.1}
}

func activeRig(t testing.TB, settings Settings) *rig {
	r := newRig(t)
	r.ask(Start, &settings)
	r.walk(checkWindows * hop.Seconds())
	r.expect(Active, "")
	return r
}

func (r *rig) input() *Input {
	in := &Input{Now: r.now, Health: Health{SampleAt: r.now, Problem: acquire.Good, Connection: 1, StatusAt: r.now, AckedAt: r.now}}
	if r.spoil != nil {
		r.spoil(&in.Health)
	}
	return in
}

func (r *rig) ask(request Request, settings *Settings) wire.Command {
	in := r.input()
	in.Request, in.Settings = request, settings
	command, _ := r.Step(in)
	return command
}

func (r *rig) give(w Window) wire.Command {
	r.now = r.now.Add(hop)
	in := r.input()
	w.Arrived = r.now
	in.HasWindow, in.Window = true, w
	command, _ := r.Step(in)
	return command
}

func (r *rig) nextWindow() Window {
	r.seconds += hop.Seconds()
	if r.turn += hop.Seconds() / r.period; r.turn >= 1 {
		r.turn, r.strike = r.turn-1, r.seconds
	}
	w := Window{Prediction: infer.Prediction{Confidence: 0.95, Stride: -1}, Seconds: r.seconds, ReferenceStrike: r.strike}
	for _, begins := range []float64{0.12, 0.42, 0.65} {
		if r.turn >= begins {
			w.Phase++
		}
	}
	if r.alter != nil {
		r.alter(&w)
	}
	return w
}

// moment is a command, and where in the stride the walker truly was.
type moment struct {
	wire.Command
	turn float64
}

func (r *rig) walk(seconds float64) []moment {
	var moments []moment
	for range int(math.Round(seconds / hop.Seconds())) {
		moments = append(moments, moment{r.give(r.nextWindow()), r.turn})
	}
	return moments
}

// walkTo walks on until the stride has just passed a fraction, and returns the command there.
func (r *rig) walkTo(turn float64) wire.Command {
	for {
		before := r.turn
		command := r.give(r.nextWindow())
		if (before < turn || r.turn < before) && r.turn >= turn {
			return command
		}
	}
}

// wait lets time pass with no window, stepping at each deadline.
func (r *rig) wait(d time.Duration) (commands []wire.Command) {
	end := r.now.Add(d)
	for r.Deadline() <= end {
		r.now = max(r.now, r.Deadline())
		command, _ := r.Step(r.input())
		commands = append(commands, command)
	}
	r.now = end
	return commands
}

func (r *rig) expect(state State, cause Cause) {
	r.t.Helper()
	if view := r.View(); view.State != state || view.Trouble.Cause != cause {
		r.t.Fatalf("the machine is %s with trouble %q, want %s with %q", view.State, view.Trouble.Cause, state, cause)
	}
}

func peak(moments []moment) (strongest moment) {
	for _, m := range moments {
		if m.ForceN > strongest.ForceN {
			strongest = m
		}
	}
	return strongest
}

func standing(w *Window) { w.Phase, w.ReferenceStrike = gait.FootFlat, 0 }
