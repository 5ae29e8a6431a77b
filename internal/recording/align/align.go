// Package align puts the streams of a sensor.Reader on one clock, for writers whose files have only one.
//
// The clock is the fastest stream's own count at its nominal rate, so that stream loses and repeats no sample
// however its crystal drifts. The other streams are placed against it.
package align

import (
	"errors"
	"fmt"
	"io"
	"math"

	"exod/internal/base/sensor"
	"exod/internal/recording/track"
)

const (
	// lookahead is how far out of order, in seconds, live devices may deliver their blocks.
	lookahead = 2.0
	// leap is the change in a stream's Shift, in seconds, that is a break in time rather than drift.
	leap = 0.05
)

// Timeline reads ahead only as far as it must, and forgets rows once they have been passed.
type Timeline struct {
	// Streams have the rates that their first blocks state. One that sent nothing at first may have none.
	Streams []sensor.Stream
	// Lead is the fastest stream.
	Lead int

	source  sensor.Reader
	queues  [][]run
	spare   []run
	reached float64 // the start of the latest block
	ended   bool
	// The lead's Shift as last seen, and the part of it that the file's clock follows.
	shift, followed float64
	led             bool
}

// run is a block on the file's clock.
type run struct {
	sensor.Block
	start float64
}

func (r *run) time(row int) float64 { return r.start + float64(row)/r.RateHz }

// New reads the first seconds of a source, which must have some samples.
func New(source sensor.Reader) (*Timeline, error) {
	t := &Timeline{source: source, Streams: append([]sensor.Stream(nil), source.Streams()...), Lead: -1}
	t.queues, t.reached = make([][]run, len(t.Streams)), math.Inf(-1)
	for !t.ended && math.IsInf(t.reached, -1) {
		if err := t.pull(); err != nil {
			return nil, err
		}
	}
	if err := t.fill(t.reached); err != nil {
		return nil, err
	}
	for s, queue := range t.queues {
		if len(queue) > 0 && (t.Lead < 0 || t.Streams[s].RateHz > t.Streams[t.Lead].RateHz) {
			t.Lead = s
		}
	}
	if t.Lead < 0 {
		return nil, errors.New("there are no samples to write")
	}
	// Now that the lead is known, what was read goes on its clock.
	early := t.queues
	t.queues = make([][]run, len(t.Streams))
	for s := range early {
		for _, r := range early[s] {
			if s == t.Lead {
				r.start = t.startOf(&r.Block)
			}
			t.queues[s] = append(t.queues[s], r)
		}
	}
	return t, nil
}

// fill reads until every row up to a time has come.
func (t *Timeline) fill(until float64) error {
	for !t.ended && t.reached <= until+lookahead {
		if err := t.pull(); err != nil {
			return err
		}
	}
	return nil
}

func (t *Timeline) pull() error {
	block, err := t.source.Next()
	if t.ended = errors.Is(err, io.EOF); t.ended {
		return nil
	}
	if err != nil || len(block.Data) == 0 {
		return err
	}
	stream := &t.Streams[block.Stream]
	if err := track.CheckRate(block.RateHz); err != nil {
		return fmt.Errorf("%s: %w", stream.Name, err)
	}
	if t.Lead < 0 || stream.RateHz == 0 {
		stream.RateHz = block.RateHz
	}
	if block.Stream == t.Lead && block.RateHz != stream.RateHz {
		return fmt.Errorf("%s changes from %g to %g Hz, and a file has one rate", stream.Name, stream.RateHz, block.RateHz)
	}
	var r run
	if last := len(t.spare) - 1; last >= 0 {
		r, t.spare = t.spare[last], t.spare[:last]
	}
	r.CopyFrom(block)
	r.start = t.startOf(block)
	t.queues[block.Stream] = append(t.queues[block.Stream], r)
	t.reached = max(t.reached, r.start)
	return nil
}

func (t *Timeline) startOf(block *sensor.Block) float64 {
	if block.Stream == t.Lead {
		if !t.led {
			t.led, t.followed = true, block.Shift
		} else if step := block.Shift - t.shift; step > leap {
			t.followed += math.Round(step*block.RateHz) / block.RateHz
		}
		t.shift = block.Shift
	}
	return t.Streams[block.Stream].Origin + float64(block.First)/block.RateHz + (block.Shift - t.shift + t.followed)
}

// After returns the time of a stream's first row at or after a time, or +Inf when there is none.
// Times asked of a stream must not go back, and the rows of other streams that it passes are kept only for At.
func (t *Timeline) After(stream int, time float64) (float64, error) {
	for {
		t.forget(stream, time)
		for i := range t.queues[stream] {
			r := &t.queues[stream][i]
			if row := max(0, math.Ceil((time-r.start)*r.RateHz)); row < float64(r.Rows()) {
				return r.time(int(row)), nil
			}
		}
		if t.ended {
			return math.Inf(1), nil
		}
		if err := t.pull(); err != nil {
			return 0, err
		}
		for other := range t.queues {
			t.forget(other, t.reached-3*lookahead) // a silent stream must not make the others pile up
		}
	}
}

// Earliest returns the time of the first row of any stream at or after a time, or +Inf when there is none.
func (t *Timeline) Earliest(time float64) (float64, error) {
	for {
		earliest := math.Inf(1)
		for _, queue := range t.queues {
			for i := range queue {
				if r := &queue[i]; r.time(r.Rows()-1) >= time {
					earliest = min(earliest, max(time, r.start))
					break
				}
			}
		}
		if t.ended || t.reached > earliest+lookahead {
			return earliest, nil
		}
		if err := t.pull(); err != nil {
			return 0, err
		}
	}
}

// At returns the row that a stream holds at a time: its latest, unless that is followed by a gap which the time
// falls in. It is valid until the next call, and nil where there is none. Times must not go back.
func (t *Timeline) At(stream int, time float64) ([]float32, error) {
	if err := t.fill(time); err != nil {
		return nil, err
	}
	t.forget(stream, time)
	queue := t.queues[stream]
	if len(queue) == 0 || time < queue[0].start {
		return nil, nil
	}
	r := &queue[0]
	if row := (time - r.start) * r.RateHz; row < float64(r.Rows()) {
		return r.Row(int(row)), nil
	}
	// A change of Shift leaves a crack between blocks that lost nothing.
	if len(queue) > 1 && queue[1].First == r.First+int64(r.Rows()) && queue[1].start-r.time(r.Rows()) < leap {
		return r.Row(r.Rows() - 1), nil
	}
	return nil, nil
}

// forget drops the blocks that a later one has replaced by a time.
func (t *Timeline) forget(stream int, time float64) {
	for queue := t.queues[stream]; len(queue) > 1 && queue[1].start <= time; queue = t.queues[stream] {
		t.spare, t.queues[stream] = append(t.spare, queue[0]), queue[1:]
	}
}
