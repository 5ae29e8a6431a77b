package trigno

import (
	"math"
	"time"

	"exod/internal/base/mono"
)

const (
	rateSpan      = 400 * time.Millisecond
	rateTolerance = 0.012 // under half the step from 1925.926 to 2000 Hz
	rateVotes     = 2
)

// burstSizes are the rows in a burst at the usual rates.
var burstSizes = []float64{2, 15, 17, 26, 27, 29}

// rateCheck sets the rate that the server stated beside the rows received, because the statement may be
// about the other port, or leave out upsampling.
type rateCheck struct {
	hz float64

	rows          int64
	spanEnd       mono.Time
	best, earlier sighting // the least delayed read of this span and of the last
	rival         float64
	votes         int
}

// sighting is a count of rows and when it was reached.
type sighting struct {
	rows int64
	at   mono.Time
}

// corrected counts rows, and returns true when it has replaced hz by another of the known rates.
func (r *rateCheck) corrected(rows int, arrived mono.Time) bool {
	r.rows += int64(rows)
	seen := sighting{r.rows, arrived}
	if r.best.at == 0 {
		r.best, r.spanEnd = seen, arrived.Add(rateSpan)
	}
	// Delay only ever adds, so the least delayed reads give the truest rate.
	if arrived.Sub(r.best.at).Seconds() < float64(r.rows-r.best.rows)/r.hz {
		r.best = seen
	}
	if arrived < r.spanEnd {
		return false
	}
	from, to := r.earlier, r.best
	r.best = sighting{}
	if from.at == 0 {
		r.earlier = to
	}
	if from.at == 0 || to.at.Sub(from.at) < rateSpan/2 {
		return false
	}
	r.earlier = to
	return r.vote(float64(to.rows-from.rows) / to.at.Sub(from.at).Seconds())
}

func (r *rateCheck) vote(measured float64) bool {
	near := func(hz float64) bool { return math.Abs(measured/hz-1) < rateTolerance }
	rival := 0.0
	for _, size := range burstSizes {
		if near(size/usualFrame) && !near(r.hz) {
			rival = size / usualFrame
		}
	}
	if rival != r.rival {
		r.rival, r.votes = rival, 0
	}
	if r.votes++; rival == 0 || r.votes < rateVotes {
		return false
	}
	r.hz = rival
	return true
}
