// Package control has the last word on every command. Its state machine does no I/O and reads no
// clock: a step is a function of the steps before it and its Input.
package control

import (
	"math"
	"time"

	"exod/internal/acquire"
	"exod/internal/base/gait"
	"exod/internal/base/mono"
	"exod/internal/control/wire"
)

// State is where a session stands.
type State string

// The states.
const (
	Idle        State = "idle"
	Checking    State = "checking"
	Calibrating State = "calibrating"
	Active      State = "active"
	Fault       State = "fault"
)

// Running reports whether a session is under way, past its self-check.
func (s State) Running() bool { return s == Calibrating || s == Active }

// Busy reports whether a session is under way or being checked.
func (s State) Busy() bool { return s == Checking || s.Running() }

const (
	// ValidFor is how long the unit may follow a command. It outlasts StaleAfter, so that the unit's
	// watchdog fires only when the daemon itself has stopped.
	ValidFor = 60 * time.Millisecond

	slackHeartbeat = 10 * time.Millisecond
	// While active, windows are the heartbeat. One that is due at 20 ms gets a little grace before the
	// last command is repeated, unless the sensor is known to deliver in uneven bursts.
	evenHeartbeat, burstyHeartbeat = 24 * time.Millisecond, 18 * time.Millisecond
	burstyJitter                   = 3 * time.Millisecond

	checkTimeout = 2 * time.Second
	checkWindows = 10 // in a row, within budget

	// Each dropped window adds its hop to a debt, and each good one pays back a share of its own.
	overrunSeconds, overrunRepayment = 0.5, 0.25
)

// Machine is the session's state machine. Its zero value is not ready: use NewMachine.
type Machine struct {
	state   State
	trouble Trouble
	sentAt  mono.Time
	session session
}

// session is all that a start wipes clean, which is why a replay can begin there.
type session struct {
	settings        Settings
	began           mono.Time
	connection      uint32
	dropped, failed uint64 // as of the last step
	goodRun         int
	debtSeconds     float64

	assistant assistant
	last      wire.Command // slack when there is no fresh window
	lastAt    mono.Time    // when the sample behind it arrived
	jitter    time.Duration
}

// View is what the machine shows of itself.
type View struct {
	State State
	// Trouble is the latched fault or, when idle, why the last start was refused.
	Trouble          Trouble
	Assistance       float64 // share of the prescription that this stride gets
	Strides          int
	StrideSeconds    float64
	NeedsCalibration bool
}

// NewMachine returns an idle machine.
func NewMachine() *Machine { return &Machine{state: Idle} }

// View describes the machine after its last step.
func (m *Machine) View() View {
	view := View{State: m.state, Trouble: m.trouble}
	a := &m.session.assistant
	view.Strides, view.NeedsCalibration = a.rhythm.strides, a.agreement.lost
	if m.state == Active && m.session.last.Mode != wire.Slack {
		view.Assistance, view.StrideSeconds = a.share(), a.rhythm.period
	}
	return view
}

// Deadline returns when Step must next be called, should nothing happen before.
func (m *Machine) Deadline() mono.Time {
	s := &m.session
	if m.state != Active || s.last.Mode == wire.Slack {
		return m.sentAt.Add(slackHeartbeat)
	}
	heartbeat := evenHeartbeat
	if s.jitter > burstyJitter || s.settings.HopSeconds > 0.0205 {
		heartbeat = burstyHeartbeat
	}
	return min(m.sentAt.Add(heartbeat), s.lastAt.Add(StaleAfter+1))
}

// Step takes an input and returns the command to send, without its sequence number. When it
// reports false there is nothing to send, and nothing has changed.
func (m *Machine) Step(in *Input) (wire.Command, bool) {
	if !m.due(in) {
		return wire.Command{}, false
	}
	m.sentAt = in.Now
	m.obey(in)
	if m.state.Busy() {
		m.session.account(in)
	}
	if fault := m.fault(in); fault.Cause != "" {
		m.state, m.trouble = Fault, fault
	}
	if m.state == Active {
		return m.session.command(in), true
	}
	if m.state == Checking {
		m.check(in)
	}
	return Slack(), true
}

// Slack returns the command that lets the cable go.
func Slack() wire.Command {
	return wire.Command{ValidMS: uint16(ValidFor.Milliseconds()), Mode: wire.Slack, Phase: gait.Unknown, Stride: -1}
}

func (m *Machine) due(in *Input) bool {
	return in.Request != "" || (in.HasWindow && m.state.Busy()) || in.Now >= m.Deadline() || m.fault(in).Cause != ""
}

func (m *Machine) obey(in *Input) {
	switch {
	case in.Request == Start && m.state == Idle:
		m.state, m.trouble = Checking, Trouble{}
		m.session = session{settings: *in.Settings, began: in.Now, dropped: in.Health.Dropped, failed: in.Health.Failed, last: Slack()}
	case in.Request == Stop && m.state != Fault,
		in.Request == Reset && m.state == Fault && !in.Health.EmergencyStop:
		m.state, m.trouble = Idle, Trouble{}
	case in.Request == Calibrated && m.state == Calibrating:
		m.session.settings = *in.Settings
		m.activate()
	case in.Request == Prescribe && m.state.Busy():
		m.session.settings.Prescription = in.Settings.Prescription
		m.session.assistant.prescribe(in.Settings.Prescription)
	}
}

func (m *Machine) activate() {
	m.state, m.session.assistant = Active, newAssistant(m.session.settings)
}

// fault finds what must latch now. Outside a session only the emergency stop does: a sensor that is
// not yet on is no fault, and the self-check will refuse it.
func (m *Machine) fault(in *Input) Trouble {
	s, health := &m.session, &in.Health
	if !m.state.Running() {
		if health.EmergencyStop && m.state != Fault {
			return Trouble{Cause: EmergencyStop}
		}
		return Trouble{}
	}
	trouble := health.trouble(in.Now, s.settings.Limits)
	switch {
	case trouble.Cause != "":
		return trouble
	case health.Connection != s.connection:
		return Trouble{Cause: LinkLost}
	case health.Failed != s.failed:
		return Trouble{Cause: NonFinite, Part: "model"}
	case s.debtSeconds >= overrunSeconds:
		return Trouble{Cause: Overruns}
	}
	return Trouble{}
}

// check passes as soon as everything is well, and refuses if that has not happened in time.
func (m *Machine) check(in *Input) {
	s, health := &m.session, &in.Health
	trouble := health.trouble(in.Now, s.settings.Limits)
	switch {
	case trouble.Cause != "":
	case health.Failed != s.failed:
		trouble = Trouble{Cause: NonFinite, Part: "model"}
	case s.goodRun < checkWindows:
		trouble = Trouble{Cause: Overruns}
	default:
		s.connection, s.debtSeconds, m.state = health.Connection, 0, Calibrating
		if !s.settings.Calibrate {
			m.activate()
		}
		return
	}
	patience := checkTimeout + mono.Duration(checkWindows*s.settings.HopSeconds)
	if trouble.Problem == acquire.Waiting {
		patience *= 2
	}
	if in.Now.Sub(s.began) >= patience {
		m.state, m.trouble = Idle, trouble
	}
}

// account keeps track of windows made and missed.
func (s *session) account(in *Input) {
	if missed := in.Health.Dropped - s.dropped; missed > 0 {
		s.dropped, s.goodRun = in.Health.Dropped, 0
		s.debtSeconds += float64(missed) * s.settings.HopSeconds
	}
	if in.HasWindow {
		s.goodRun++
		s.debtSeconds = max(s.debtSeconds-overrunRepayment*s.settings.HopSeconds, 0)
	}
}

// command follows a fresh window, repeats the last while that is fresh, and is otherwise slack.
func (s *session) command(in *Input) wire.Command {
	heard := !older(in.Health.AckedAt, in.Now, unitStaleAfter)
	switch {
	case heard && in.HasWindow && !older(in.Window.Arrived, in.Now, StaleAfter):
		if s.last.Mode != wire.Slack {
			off := math.Abs(in.Window.Arrived.Sub(s.lastAt).Seconds() - s.settings.HopSeconds)
			s.jitter += (mono.Duration(off) - s.jitter) / 16
		}
		s.last, s.lastAt = s.assistant.follow(&in.Window), in.Window.Arrived
		return s.last
	case heard && s.last.Mode != wire.Slack && !older(s.lastAt, in.Now, StaleAfter):
		return s.assistant.repeat(s.last, in.Now.Sub(s.lastAt).Seconds())
	default:
		if older(s.lastAt, in.Now, StaleAfter) || !heard {
			s.assistant.interrupt()
		}
		s.last = Slack()
		return s.last
	}
}
