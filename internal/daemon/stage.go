package daemon

import (
	"sync/atomic"
	"time"

	"exod/internal/base/latency"
	"exod/internal/base/mono"
	"exod/internal/session"
)

// The stages, in the order of session.StageNames.
const (
	acquireStage = iota
	pipelineStage
	inferStage
	controlStage
)

// hungAfter is under control.SilentAfter, so that a hung stage is not blamed on the sensors behind it.
const hungAfter = 200 * time.Millisecond

// stage is the budget and the record of one goroutine of the path.
type stage struct {
	name      string
	budget    time.Duration
	depth     func() int
	hook      func(stage string)
	took      latency.Histogram
	dropped   atomic.Uint64
	busySince atomic.Int64 // 0 while it waits for work
}

func (s *stage) begin() {
	s.busySince.Store(int64(mono.Now()))
	if s.hook != nil {
		s.hook(s.name)
	}
}

func (s *stage) end() { s.busySince.Store(0) }

// admit reports whether a window came through the stage within budget, and counts it if not.
func (s *stage) admit(took time.Duration) bool {
	s.took.Add(took)
	if took > s.budget {
		s.dropped.Add(1)
	}
	return took <= s.budget
}

type stages [session.Stages]stage

// hung names the last stage that has been at one piece of work for too long. Those before it are only
// waiting for it.
func (all *stages) hung(now mono.Time) string {
	for i := len(all) - 1; i >= 0; i-- {
		if since := mono.Time(all[i].busySince.Load()); since != 0 && now.Sub(since) > hungAfter {
			return all[i].name
		}
	}
	return ""
}

func (all *stages) dropped() (total uint64) {
	for i := range all {
		total += all[i].dropped.Load()
	}
	return total
}
