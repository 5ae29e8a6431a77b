package wire

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"exod/internal/base/gait"
	"exod/internal/base/testkit"
)

// The examples of docs/motor-link.md, in its order.
var (
	exampleCommands = []Command{
		{
			Sequence: 258, SampledUS: 5e6, ValidMS: 60, Mode: Gait, Phase: gait.HeelOff,
			Confidence: 0.75, Stride: 0.5, ForceN: 150, SlopeNPerS: 400,
		},
		{Sequence: 259, ValidMS: 60, Mode: Slack, Phase: gait.Unknown, Stride: -1},
		{
			Sequence: 260, SampledUS: 5.04e6, ValidMS: 60, Mode: Angle, Phase: gait.Unknown,
			Confidence: 1, Stride: -1, AnglesDeg: [2]float32{-7.5, 42},
		},
	}
	exampleStatus = Status{Accepted: 258, Flags: WatchdogTripped | TooHot, ForceN: 148.5, TravelMM: 40, BatteryV: 24.5}
)

// documented returns the page's frames, which were packed with Python's struct and zlib, not by this package.
func documented(tb testing.TB) (commands [][]byte, status []byte) {
	tb.Helper()
	page, err := os.ReadFile(testkit.Path("docs", "motor-link.md"))
	if err != nil {
		tb.Fatal(err)
	}
	var frames [][]byte
	for _, block := range regexp.MustCompile("```hex([^`]*)```").FindAllStringSubmatch(string(page), -1) {
		frame, err := hex.DecodeString(strings.Join(strings.Fields(block[1]), ""))
		if err != nil {
			tb.Fatal(err)
		}
		frames = append(frames, frame)
	}
	if len(frames) != len(exampleCommands)+1 {
		tb.Fatalf("the page has %d examples", len(frames))
	}
	return frames[:len(exampleCommands)], frames[len(exampleCommands)]
}

func TestDocumentedCommands(t *testing.T) {
	frames, _ := documented(t)
	for i, want := range exampleCommands {
		var frame [CommandSize]byte
		want.Encode(&frame)
		if got, err := DecodeCommand(&frame); !bytes.Equal(frame[:], frames[i]) || err != nil || got != want {
			t.Errorf("%+v became % x, then %+v, %v", want, frame, got, err)
		}
	}
}

func TestDocumentedStatus(t *testing.T) {
	_, want := documented(t)
	var frame [StatusSize]byte
	exampleStatus.Encode(&frame)
	if got, err := DecodeStatus(&frame); !bytes.Equal(frame[:], want) || err != nil || got != exampleStatus {
		t.Errorf("got % x, then %+v, %v", frame, got, err)
	}
}

// recode decodes a frame of either size, and encodes it again.
func recode(data []byte) ([]byte, error) {
	if len(data) == StatusSize {
		var frame [StatusSize]byte
		status, err := DecodeStatus((*[StatusSize]byte)(data))
		status.Encode(&frame)
		return frame[:], err
	}
	var frame [CommandSize]byte
	command, err := DecodeCommand((*[CommandSize]byte)(data))
	command.Encode(&frame)
	return frame[:], err
}

func TestEveryFlippedBitIsCaught(t *testing.T) {
	commands, status := documented(t)
	for _, frame := range append(commands, status) {
		for bit := range 8 * len(frame) {
			damaged, want := bytes.Clone(frame), ErrChecksum
			damaged[bit/8] ^= 1 << (bit % 8)
			if bit/8 < len(commandMagic) {
				want = ErrMagic
			}
			if _, err := recode(damaged); !errors.Is(err, want) {
				t.Errorf("bit %d of % x: got %v", bit, frame, err)
			}
		}
	}
}

func TestFlagsAreNamed(t *testing.T) {
	for flags, want := range map[Flags]string{
		0: "", 1: "emergency stop", 2: "drive fault", 12: "watchdog tripped, too hot", 16: "an unknown flag",
	} {
		if got := flags.String(); got != want {
			t.Errorf("flags %d are %q, want %q", uint32(flags), got, want)
		}
	}
}

// FuzzFrames checks that a frame is accepted exactly when it is sealed, and that decoding it loses nothing.
func FuzzFrames(f *testing.F) {
	commands, status := documented(f)
	for _, frame := range append(commands, status, bytes.Repeat([]byte{0xff}, CommandSize)) {
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for size, magic := range map[int]string{CommandSize: commandMagic, StatusSize: statusMagic} {
			raw := make([]byte, size)
			copy(raw, data)
			sealed := bytes.Clone(raw)
			seal(sealed, magic)
			if _, err := recode(raw); (err == nil) != bytes.Equal(raw, sealed) {
				t.Errorf("% x: %v", raw, err)
			}
			if again, err := recode(sealed); err != nil || !bytes.Equal(again, sealed) {
				t.Errorf("% x became % x, %v", sealed, again, err)
			}
		}
	})
}
