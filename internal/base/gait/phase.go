// Package gait names the phases of a stride and derives events and labels from them.
package gait

import (
	"fmt"
	"math"
)

// Phase is a part of the stride. The values are those of the motor link.
type Phase uint8

// The phases, in the order that walking takes them.
const (
	HeelStrike Phase = iota // heel down, forefoot not yet
	FootFlat
	HeelOff // forefoot only
	Swing
	Unknown Phase = 255
)

// Phases is the number of known phases.
const Phases = 4

var phaseNames = [Phases]string{"heel_strike", "foot_flat", "heel_off", "swing"}

func (p Phase) String() string {
	if p >= Phases {
		return "unknown"
	}
	return phaseNames[p]
}

// ParsePhase reads a phase's name.
func ParsePhase(name string) (Phase, bool) {
	for p, known := range phaseNames {
		if name == known {
			return Phase(p), true
		}
	}
	return Unknown, false
}

// MarshalText writes the phase's name.
func (p Phase) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads what MarshalText writes.
func (p *Phase) UnmarshalText(text []byte) error {
	phase, known := ParsePhase(string(text))
	if !known && string(text) != Unknown.String() {
		return fmt.Errorf("%q is not a gait phase", text)
	}
	*p = phase
	return nil
}

// Next returns the phase that follows p in walking.
func (p Phase) Next() Phase { return (p + 1) % Phases }

// Sample returns the phase as a value of the phase channel: NaN when unknown.
func (p Phase) Sample() float32 {
	if p >= Phases {
		return float32(math.NaN())
	}
	return float32(p)
}

// PhaseOf reads a value of the phase channel.
func PhaseOf(sample float32) Phase {
	if sample >= 0 && sample < Phases {
		return Phase(sample)
	}
	return Unknown
}

// FromContacts names the phase from the switches under the heel and the forefoot.
func FromContacts(heel, forefoot bool) Phase {
	switch {
	case heel && forefoot:
		return FootFlat
	case heel:
		return HeelStrike
	case forefoot:
		return HeelOff
	default:
		return Swing
	}
}
