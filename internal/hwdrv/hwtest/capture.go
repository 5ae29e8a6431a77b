// Package hwtest holds what the drivers' tests share: a sink that checks the contract, a serial line, and a fuzzer.
package hwtest

import (
	"context"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"exod/internal/base/sensor"
	"exod/internal/base/testkit"
)

// closeLimit is far above what closing takes, and below the timeouts that a driver must not wait for.
const closeLimit = 1500 * time.Millisecond

// Row is one row as a driver delivered it.
type Row struct {
	Number int64
	RateHz float64
	Values []float32
	Off    uint64
}

// Capture is a sink that keeps everything, and fails the test on a block that breaks the contract.
type Capture struct {
	tb      testing.TB
	streams []sensor.Stream
	// Stop ends the source that Run started, and fails the test unless it returns promptly.
	Stop func()

	mu      sync.Mutex
	rows    [][]Row
	notices []string
}

// NewCapture returns a sink for the given streams.
func NewCapture(tb testing.TB, streams []sensor.Stream) *Capture {
	return &Capture{tb: tb, streams: streams, rows: make([][]Row, len(streams))}
}

// Run runs a source into a new capture until Stop or the end of the test.
func Run(tb testing.TB, source sensor.Source) *Capture {
	c := NewCapture(tb, source.Streams())
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- source.Run(ctx, c) }()
	c.Stop = sync.OnceFunc(func() {
		cancel()
		began := time.Now()
		if err := <-done; err != nil || time.Since(began) > closeLimit {
			tb.Errorf("the source took %v to stop, and returned %v", time.Since(began), err)
		}
		if tb.Failed() {
			tb.Logf("notices:\n%s", c.Notices())
		}
	})
	tb.Cleanup(c.Stop)
	return c
}

// Samples implements sensor.Sink.
func (c *Capture) Samples(b *sensor.Block) {
	c.mu.Lock()
	defer c.mu.Unlock()
	rows := c.rows[b.Stream]
	if b.Width != len(c.streams[b.Stream].Channels) || b.Rows() == 0 || float64(b.Rows()) > b.RateHz || b.Arrived == 0 ||
		b.Off>>b.Width != 0 || (len(rows) > 0 && b.First <= rows[len(rows)-1].Number) {
		c.tb.Errorf("a block breaks the contract: %+v", b)
	}
	for i := range b.Rows() {
		rows = append(rows, Row{b.First + int64(i), b.RateHz, slices.Clone(b.Row(i)), b.Off})
	}
	c.rows[b.Stream] = rows
}

// Notice implements sensor.Sink.
func (c *Capture) Notice(device, message string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.notices = append(c.notices, device+": "+message)
}

// Notices returns the notices so far, one a line.
func (c *Capture) Notices() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return strings.Join(c.notices, "\n")
}

// Rows returns a stream's rows so far.
func (c *Capture) Rows(stream int) []Row {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.rows[stream]
}

// AwaitRows waits until a stream has at least count rows, and returns them all.
func (c *Capture) AwaitRows(stream, count int) []Row {
	c.tb.Helper()
	testkit.Eventually(c.tb, "rows", func() bool { return len(c.Rows(stream)) >= count })
	return c.Rows(stream)
}

// AwaitNewest waits until a stream's newest row is as described.
func (c *Capture) AwaitNewest(stream int, what string, holds func(Row) bool) {
	c.tb.Helper()
	testkit.Eventually(c.tb, what, func() bool {
		rows := c.Rows(stream)
		return len(rows) > 0 && holds(rows[len(rows)-1])
	})
}

// AwaitNotice waits for a notice that contains the text.
func (c *Capture) AwaitNotice(text string) {
	c.tb.Helper()
	testkit.Eventually(c.tb, "the notice "+text, func() bool { return strings.Contains(c.Notices(), text) })
}

// AwaitRecovery waits for a second connection, and for rows that come after a gap.
func (c *Capture) AwaitRecovery(stream int) {
	c.tb.Helper()
	testkit.Eventually(c.tb, "a second connection", func() bool { return strings.Count(c.Notices(), "connected:") > 1 })
	if Lost(c.AwaitRows(stream, len(c.Rows(stream))+1)) == 0 {
		c.tb.Error("the rows' numbers hide the break")
	}
}

// Lost counts the rows that the numbers jump over.
func Lost(rows []Row) int64 { return rows[len(rows)-1].Number - rows[0].Number + 1 - int64(len(rows)) }

// Numbers lists the rows' numbers.
func Numbers(rows []Row) (numbers []int64) {
	for _, row := range rows {
		numbers = append(numbers, row.Number)
	}
	return numbers
}

// Near fails the test unless the row holds the wanted values, each to within one part in a thousand.
func Near(tb testing.TB, row Row, want ...float32) {
	tb.Helper()
	near := func(a, b float32) bool { return math.Abs(float64(a-b)) <= 1e-6+1e-3*math.Abs(float64(b)) }
	if !slices.EqualFunc(row.Values, want, near) {
		tb.Errorf("row %d is %v, want %v", row.Number, row.Values, want)
	}
}

// Discard is a sink that keeps nothing, for counting allocations.
type Discard struct{}

// Samples implements sensor.Sink.
func (Discard) Samples(*sensor.Block) {}

// Notice implements sensor.Sink.
func (Discard) Notice(_, _ string) {}
