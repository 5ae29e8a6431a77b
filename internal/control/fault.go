package control

import (
	"fmt"
	"strings"
	"time"

	"exod/internal/acquire"
	"exod/internal/base/dsp"
	"exod/internal/base/mono"
	"exod/internal/base/sensor"
)

// The times after which missing news is trouble.
const (
	StaleAfter      = 40 * time.Millisecond  // slack, until a later regular stride
	SilentAfter     = 250 * time.Millisecond // latches
	unitStaleAfter  = 100 * time.Millisecond // slack
	unitSilentAfter = 200 * time.Millisecond // latches
)

// Cause is the kind of a fault, or of a refusal to start.
type Cause string

// The causes.
const (
	EmergencyStop Cause = "emergency_stop"
	UnitFlag      Cause = "unit_flag"
	OverForce     Cause = "over_force"
	LinkLost      Cause = "link_lost"
	LinkSilent    Cause = "link_silent"
	AcksStalled   Cause = "acks_stalled"
	HungStage     Cause = "hung_stage"
	SensorSilent  Cause = "sensor_silent"
	BadChannel    Cause = "bad_channel"
	NonFinite     Cause = "non_finite"
	Overruns      Cause = "overruns"
)

// Trouble is why a session cannot start or go on. The zero value is none.
type Trouble struct {
	Cause   Cause
	Part    string // the channel, stream, stage or flags at fault
	Problem acquire.Problem
	ForceN  float32
}

// trouble finds the gravest thing wrong with the parts around the machine.
func (h *Health) trouble(now mono.Time, limits Limits) Trouble {
	switch {
	case h.EmergencyStop:
		return Trouble{Cause: EmergencyStop}
	case h.Flags != 0:
		return Trouble{Cause: UnitFlag, Part: h.Flags.String()}
	case !dsp.Finite(h.ForceN):
		return Trouble{Cause: NonFinite, Part: "motor unit's force sensor"}
	case float64(h.ForceN) > limits.TripForceN():
		return Trouble{Cause: OverForce, ForceN: h.ForceN}
	case h.Connection == 0:
		return Trouble{Cause: LinkLost}
	case older(h.StatusAt, now, unitSilentAfter):
		return Trouble{Cause: LinkSilent}
	// A silent unit acknowledges nothing either, so only a unit that still speaks can be stalled.
	case older(h.AckedAt, h.StatusAt, unitSilentAfter):
		return Trouble{Cause: AcksStalled}
	case h.HungStage != "":
		return Trouble{Cause: HungStage, Part: h.HungStage}
	case older(h.SampleAt, now, SilentAfter):
		return Trouble{Cause: SensorSilent, Part: h.Stream}
	case h.Problem != acquire.Good:
		return Trouble{Cause: BadChannel, Part: h.Channel, Problem: h.Problem}
	}
	return Trouble{}
}

func older(then, now mono.Time, limit time.Duration) bool { return then == 0 || now.Sub(then) > limit }

// Explain says what happened and what to do, in a clinician's words.
func (t Trouble) Explain() (what, remedy string) {
	const unitRemedy = "Check the motor unit's power and its network cable."
	switch t.Cause {
	case EmergencyStop:
		return "The emergency stop is pressed, or its wire is cut.", "When the patient is safe, release it."
	case UnitFlag:
		return "The motor unit reports: " + t.Part + ".", "Clear that on the motor unit."
	case OverForce:
		return fmt.Sprintf("The cable's measured force reached %.0f N, over the limit.", t.ForceN), "Check the cable for a snag, and the force sensor."
	case LinkLost:
		return "The link to the motor unit is down.", unitRemedy
	case LinkSilent:
		return "The motor unit is silent.", unitRemedy
	case AcksStalled:
		return "The motor unit is not acknowledging commands.", "Restart the motor unit."
	case HungStage:
		return "The " + t.Part + " stage has hung.", "Restart exod, and tell an engineer."
	case SensorSilent:
		return fmt.Sprintf("The sensors are silent: no samples from %s.", t.Part), "Check the sensors' power, cable or receiver."
	case NonFinite:
		return "The " + t.Part + " gave a non-finite value or failed.", "Tell an engineer, and keep this session's file."
	case Overruns:
		return "The model is not running within its time budget.", "Close other programs on the board, and run exod doctor."
	case BadChannel:
		return t.explainChannel()
	default:
		return "", ""
	}
}

func (t Trouble) explainChannel() (what, remedy string) {
	channel, part := sensor.Channel{Name: t.Part}, "sensor"
	remedy = "Check that sensor and its cable."
	if channel.Kind() == sensor.EMG && t.Problem != acquire.OffRate {
		part, remedy = "electrode", "Press that electrode on again or replace it, and check its lead and the reference electrode."
	}
	return fmt.Sprintf("The %s %s (%s) %s.", channel.Spoken(), part, t.Part, t.Problem.Words()), remedy
}

func (t Trouble) Error() string {
	what, remedy := t.Explain()
	return strings.TrimSpace(what + " " + remedy)
}
