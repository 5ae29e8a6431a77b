package mcp3208

import (
	"slices"
	"strings"
	"testing"
	"time"

	"periph.io/x/conn/v3/conntest"

	"exod/internal/base/mono"
	"exod/internal/base/testkit"
	"exod/internal/hwdrv/hwtest"
)

type script = []conntest.IO

// The bits before the null bit float, so they are set here.
var row = script{
	{W: []byte{0x06, 0x40, 0x00}, R: []byte{0xFF, 0xEC, 0x00}}, // CH1: 3072, which is 0.825 V above the middle
	{W: []byte{0x07, 0x80, 0x00}, R: []byte{0xFF, 0xE5, 0xDC}}, // CH6: 1500
}

// play runs the driver on a clock that oversleeps by the given microseconds, turn by turn.
func play(t *testing.T, oversleep []time.Duration, connections ...script) *hwtest.Capture {
	now := mono.Time(1)
	d := &driver{open: hwtest.SPI(connections...), waitUntil: func(due mono.Time) mono.Time {
		if now = max(now, due); due != 0 && len(oversleep) > 0 {
			now, oversleep = now.Add(oversleep[0]*time.Microsecond), oversleep[1:]
		}
		return now
	}}
	capture := hwtest.Run(t, testkit.Sure(d.device(Config{Channels: []string{"", "emg_biceps", "", "", "", "", "pressure_heel"}})))
	capture.AwaitNotice(hwtest.ScriptsEnded)
	return capture
}

func TestTurnsSleptThroughAreGaps(t *testing.T) {
	rows := play(t, []time.Duration{150, 900, 3200, 100}, slices.Repeat(row, 5)).Rows(0)
	if got := hwtest.Numbers(rows); !slices.Equal(got, []int64{0, 1, 5, 6}) {
		t.Errorf("rows %v", got)
	}
	hwtest.Near(t, rows[0], 4.125, 1500)
}

func TestHalfARowIsDroppedWhenTheBusFails(t *testing.T) {
	rows := play(t, nil, slices.Repeat(row, 3)[:5], slices.Repeat(row, 2)).Rows(0)
	if got := hwtest.Numbers(rows); !slices.Equal(got, []int64{0, 2}) {
		t.Errorf("rows %v", got)
	}
}

func TestAFloatingLineIsNoChip(t *testing.T) {
	capture := play(t, nil, script{{W: row[0].W, R: []byte{0xFF, 0xFF, 0xFF}}})
	if got := capture.Notices(); !strings.Contains(got, "no MCP3208 answers") || strings.Contains(got, "connected") {
		t.Errorf("notices are %q", got)
	}
}

func TestTheRealClockNeverWakesEarly(t *testing.T) {
	due := mono.Now().Add(3 * time.Millisecond)
	if woke := waitUntil(due); woke < due || mono.Now() < woke {
		t.Errorf("woke at %d for %d", woke, due)
	}
}
