// Package wire encodes the frames of the motor link. docs/motor-link.md is its specification.
package wire

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"strings"

	"exod/internal/base/gait"
)

// Frame sizes in bytes.
const (
	CommandSize = 48
	StatusSize  = 28
)

const (
	commandMagic = "EXC1"
	statusMagic  = "EXS1"
)

// The ways in which a frame can be damaged.
var (
	ErrMagic    = errors.New("frame does not start with its magic bytes")
	ErrChecksum = errors.New("frame fails its CRC")
)

// Mode tells the unit what to follow.
type Mode uint8

// The modes of a command.
const (
	Slack Mode = iota
	Gait
	Angle
)

// Name returns the mode as the config and the status spell it.
func (m Mode) Name() string { return [...]string{"slack", "gait", "angle"}[m] }

// Command goes from the daemon to the motor unit.
type Command struct {
	Sequence   uint32     `json:"sequence"`
	SampledUS  uint64     `json:"sampled_us"` // CLOCK_MONOTONIC arrival of the newest sample behind it; 0 if none
	ValidMS    uint16     `json:"valid_ms"`
	Mode       Mode       `json:"mode"`
	Phase      gait.Phase `json:"phase"`
	Confidence float32    `json:"confidence"`
	Stride     float32    `json:"stride"` // 0..1, or -1 when unknown
	ForceN     float32    `json:"force_n"`
	SlopeNPerS float32    `json:"slope_n_per_s"`
	AnglesDeg  [2]float32 `json:"angles_deg"`
}

// Flags are the troubles that a unit reports.
type Flags uint32

// The flags of a status.
const (
	EmergencyStop Flags = 1 << iota
	DriveFault
	WatchdogTripped
	TooHot
)

func (f Flags) String() string {
	var set []string
	for bit, name := range []string{"emergency stop", "drive fault", "watchdog tripped", "too hot"} {
		if f&(1<<bit) != 0 {
			set = append(set, name)
		}
	}
	if f >= TooHot<<1 {
		set = append(set, "an unknown flag")
	}
	return strings.Join(set, ", ")
}

// Status goes from the motor unit to the daemon.
type Status struct {
	Accepted uint32  `json:"accepted"` // the last sequence number accepted
	Flags    Flags   `json:"flags"`
	ForceN   float32 `json:"force_n"`
	TravelMM float32 `json:"travel_mm"`
	BatteryV float32 `json:"battery_v"`
}

var le = binary.LittleEndian

// Encode writes the command into frame.
func (c *Command) Encode(frame *[CommandSize]byte) {
	le.PutUint32(frame[4:], c.Sequence)
	le.PutUint64(frame[8:], c.SampledUS)
	le.PutUint16(frame[16:], c.ValidMS)
	frame[18], frame[19] = byte(c.Mode), byte(c.Phase)
	putFloats(frame[20:], c.Confidence, c.Stride, c.ForceN, c.SlopeNPerS, c.AnglesDeg[0], c.AnglesDeg[1])
	seal(frame[:], commandMagic)
}

// DecodeCommand checks and reads a command frame.
func DecodeCommand(frame *[CommandSize]byte) (Command, error) {
	if err := check(frame[:], commandMagic); err != nil {
		return Command{}, err
	}
	return Command{
		Sequence: le.Uint32(frame[4:]), SampledUS: le.Uint64(frame[8:]), ValidMS: le.Uint16(frame[16:]),
		Mode: Mode(frame[18]), Phase: gait.Phase(frame[19]),
		Confidence: float(frame[20:]), Stride: float(frame[24:]),
		ForceN: float(frame[28:]), SlopeNPerS: float(frame[32:]),
		AnglesDeg: [2]float32{float(frame[36:]), float(frame[40:])},
	}, nil
}

// Encode writes the status into frame.
func (s *Status) Encode(frame *[StatusSize]byte) {
	le.PutUint32(frame[4:], s.Accepted)
	le.PutUint32(frame[8:], uint32(s.Flags))
	putFloats(frame[12:], s.ForceN, s.TravelMM, s.BatteryV)
	seal(frame[:], statusMagic)
}

// DecodeStatus checks and reads a status frame.
func DecodeStatus(frame *[StatusSize]byte) (Status, error) {
	if err := check(frame[:], statusMagic); err != nil {
		return Status{}, err
	}
	return Status{
		Accepted: le.Uint32(frame[4:]), Flags: Flags(le.Uint32(frame[8:])),
		ForceN: float(frame[12:]), TravelMM: float(frame[16:]), BatteryV: float(frame[20:]),
	}, nil
}

func putFloats(dst []byte, values ...float32) {
	for i, v := range values {
		le.PutUint32(dst[4*i:], math.Float32bits(v))
	}
}

func float(src []byte) float32 { return math.Float32frombits(le.Uint32(src)) }

func seal(frame []byte, magic string) {
	copy(frame, magic)
	body := len(frame) - crc32.Size
	le.PutUint32(frame[body:], crc32.ChecksumIEEE(frame[:body]))
}

func check(frame []byte, magic string) error {
	body := len(frame) - crc32.Size
	switch {
	case string(frame[:len(magic)]) != magic:
		return ErrMagic
	case le.Uint32(frame[body:]) != crc32.ChecksumIEEE(frame[:body]):
		return ErrChecksum
	}
	return nil
}
