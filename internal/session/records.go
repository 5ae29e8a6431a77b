// Package session records each session into one SQLite file, and reads it back.
// docs/sessions.md describes the format.
package session

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"math"
	"time"

	"exod/internal/base/mono"
	"exod/internal/base/sensor"
	"exod/internal/control"
	"exod/internal/control/wire"
	"exod/internal/infer"
)

// Version is the newest schema that this build reads, and the one it writes.
const Version = 1

// applicationID marks an SQLite file as a session: "EXOD".
const applicationID = 0x45584f44

// Header is what is known of a session when it starts.
type Header struct {
	ID        string          `json:"id"`
	StartedAt time.Time       `json:"started_at"`
	StartedNS mono.Time       `json:"started_ns"`
	Software  string          `json:"software"`
	Patient   string          `json:"patient"`
	Note      string          `json:"note"`
	Source    string          `json:"source"`
	Rehearsed bool            `json:"rehearsed"` // the signals were simulated or replayed
	Streams   []sensor.Stream `json:"streams"`
	MainsHz   float64         `json:"mains_hz"`
	BudgetMS  [Stages]float64 `json:"budget_ms"`
	Config    string          `json:"config"` // TOML
}

// Stages is the number of stages that a window passes through.
const Stages = 4

// StageNames are in the order of Step.Latency and Header.BudgetMS.
var StageNames = [Stages]string{"acquire", "pipeline", "infer", "control"}

// Model is a model that ran in the session.
type Model struct {
	ID        int
	File      *infer.File
	FirstRows []int64 // by stream
}

// Step is one command, and all that went into it.
type Step struct {
	Number int64 // consecutive, unless the recording lost some
	control.Input
	Model      int                   // that made the window
	Latency    [Stages]time.Duration // of the window
	State      control.State
	Assistance float64
	Command    wire.Command // its Sequence is 0 if the link could not take it
}

// columns points to the step's fields in the order of the table's.
func (s *Step) columns() []any {
	h, w, c := &s.Health, &s.Window, &s.Command
	return []any{
		&s.Number, &s.Now, &s.Request, jsonColumn{&s.Settings},
		&h.SampleAt, &h.Stream, &h.Problem, &h.Channel, &h.Dropped, &h.Failed, &h.HungStage,
		&h.Connection, &h.StatusAt, &h.AckedAt, &h.Flags, measured{&h.ForceN}, &h.EmergencyStop,
		&s.HasWindow, &s.Model, &w.Seconds, &w.Arrived, &w.ReferenceStrike,
		&w.Phase, &w.Confidence, &w.Probabilities[0], &w.Probabilities[1], &w.Probabilities[2], &w.Probabilities[3], &w.Stride,
		&w.AnglesDeg[0], &w.AnglesDeg[1], &w.AheadDeg[0], &w.AheadDeg[1],
		&s.Latency[0], &s.Latency[1], &s.Latency[2], &s.Latency[3],
		&s.State, &s.Assistance,
		&c.Sequence, &c.SampledUS, &c.ValidMS, &c.Mode, &c.Phase, &c.Confidence,
		&c.Stride, &c.ForceN, &c.SlopeNPerS, &c.AnglesDeg[0], &c.AnglesDeg[1],
	}
}

// UnitStatus is a status frame and when it came.
type UnitStatus struct {
	At mono.Time `json:"at_ns"`
	wire.Status
}

func (u *UnitStatus) columns() []any {
	return []any{&u.At, &u.Accepted, &u.Flags, measured{&u.ForceN}, measured{&u.TravelMM}, measured{&u.BatteryV}}
}

// Kind sorts events.
type Kind string

// The kinds of event.
const (
	StateChanged Kind = "state"
	Faulted      Kind = "fault"
	Refused      Kind = "refused"
	WentSlack    Kind = "slack" // a passing loss of data
	Prescribed   Kind = "prescription"
	Calibration  Kind = "calibration"
	Device       Kind = "device"
	Warning      Kind = "warning"
)

// Event is something that happened, in words.
type Event struct {
	At      mono.Time `json:"at_ns"`
	Time    time.Time `json:"time"`
	Kind    Kind      `json:"kind"`
	Message string    `json:"message"`
	Remedy  string    `json:"remedy,omitempty"`
}

func (e *Event) columns() []any {
	return []any{&e.At, timeColumn{&e.Time}, &e.Kind, &e.Message, &e.Remedy}
}

// jsonColumn stores what it points to as JSON, and nil as NULL.
type jsonColumn struct{ target any }

func (j jsonColumn) Value() (driver.Value, error) {
	text, err := json.Marshal(j.target)
	if string(text) == "null" {
		return nil, err
	}
	return string(text), err
}

func (j jsonColumn) Scan(value any) error {
	text, isText := value.(string)
	if !isText {
		text = "null"
	}
	return json.Unmarshal([]byte(text), j.target)
}

// measured is a reading that may be NaN, which SQLite stores as NULL.
type measured struct{ target *float32 }

func (m measured) Value() (driver.Value, error) { return float64(*m.target), nil }

func (m measured) Scan(value any) error {
	var number sql.NullFloat64
	err := number.Scan(value)
	if *m.target = float32(number.Float64); !number.Valid {
		*m.target = float32(math.NaN())
	}
	return err
}

type timeColumn struct{ target *time.Time }

func (t timeColumn) Value() (driver.Value, error) { return t.target.Format(time.RFC3339Nano), nil }

func (t timeColumn) Scan(value any) error { return t.target.UnmarshalText(fmt.Append(nil, value)) }
