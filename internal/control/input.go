package control

import (
	"exod/internal/acquire"
	"exod/internal/base/mono"
	"exod/internal/control/wire"
	"exod/internal/infer"
)

// Request is something asked of the machine.
type Request string

// The requests. Start, Calibrated and Prescribe come with Settings.
const (
	Start      Request = "start"
	Stop       Request = "stop"
	Reset      Request = "reset"
	Calibrated Request = "calibrated"
	Prescribe  Request = "prescribe"
)

// Input is everything that one step sees. A session records its inputs, and replays them to the
// same commands.
type Input struct {
	Now       mono.Time
	Request   Request
	Settings  *Settings
	Health    Health
	HasWindow bool
	Window    Window
}

// Window is a prediction that came within budget.
type Window struct {
	infer.Prediction
	Seconds float64   `json:"time_s"`     // sample time of its newest sample
	Arrived mono.Time `json:"arrived_ns"` // when that sample reached the daemon
	// ReferenceStrike is the sample time of the last heel strike that the foot sensors or gyro saw, or 0.
	ReferenceStrike float64 `json:"reference_strike_s"`
}

// Health is the state of every part around the machine. Its zero value is as unhealthy as can be.
type Health struct {
	// SampleAt is when the quietest of the model's streams was last heard, and Stream is its name.
	SampleAt mono.Time
	Stream   string
	// Problem is the worst among the model's channels, and Channel is where.
	Problem acquire.Problem
	Channel string

	Dropped   uint64 // windows past their budget, since boot
	Failed    uint64 // windows for which the model failed or gave no number, since boot
	HungStage string

	Connection uint32    // counts connections to the motor unit; 0 while there is none
	StatusAt   mono.Time // when the unit last spoke
	AckedAt    mono.Time // when the newest command that it has accepted was sent
	Flags      wire.Flags
	ForceN     float32

	EmergencyStop bool
}
