package control

import (
	"math"

	"exod/internal/base/gait"
)

const (
	shortestStride, longestStride = 0.6, 2.0 // seconds
	paceTolerance                 = 0.2      // between one regular stride and the next
	leastStance, mostStance       = 0.45, 0.85
	regularStrides                = 2 // before assistance
	longestBlindSeconds           = 0.15

	// A phase that outlasts its usual end by this much of a stride means that the walker has stopped.
	stanceOverdue, swingOverdue = 0.1, 0.3

	paceGain  = 0.6  // of each stride's time on the period
	markGain  = 0.3  // of each stride on where its phases usually begin
	eventGain = 0.4  // of a phase that begins early or late on the fraction
	modelLag  = 0.06 // seconds over which the fraction follows a model that gives its own
)

// rhythm follows the stride in sample time: how far along it is, how long it takes, and whether it is
// regular enough to pull on.
type rhythm struct {
	strides  int
	regular  int     // strides in a row
	period   float64 // seconds; 0 until a stride has been seen
	fraction float64

	phase    gait.Phase
	now      float64
	struckAt float64
	lastTime float64              // of the last stride
	owed     float64              // correction to the fraction, paid in gradually so that it never jumps
	onsets   [gait.Phases]float64 // seconds into this stride
	marks    [gait.Phases]float64 // where each phase usually begins

	confidenceSum float64
	windows       int
}

// advance takes a window and reports whether a stride began with it.
func (r *rhythm) advance(w *Window, settings *Settings) (struck bool) {
	elapsed := w.Seconds - r.now
	if r.phase == gait.Unknown || elapsed <= 0 || elapsed > longestBlindSeconds+settings.HopSeconds {
		r.regular, r.struckAt, r.phase, r.now = 0, math.Inf(-1), w.Phase, w.Seconds
		return false
	}
	r.now = w.Seconds
	r.confidenceSum += float64(w.Confidence)
	r.windows++
	r.glide(elapsed, float64(w.Stride))
	// More than one step is taken only when a dropped window hid a phase.
	for r.phase != w.Phase {
		r.phase = r.phase.Next()
		began := r.now - elapsed/2
		if r.phase == gait.HeelStrike {
			r.strike(began, settings.MinConfidence)
			struck = true
		} else {
			r.onset(began, w.Stride < 0)
		}
	}
	if r.overdue() {
		r.regular = 0
	}
	return struck
}

// glide moves the fraction on at the present pace, drawn towards the model's own if it has one.
func (r *rhythm) glide(elapsed, modelled float64) {
	if r.period == 0 {
		return
	}
	step := elapsed / r.period
	if modelled >= 0 {
		r.owed = math.Remainder(modelled-r.fraction-step, 1) * min(elapsed/modelLag, 1)
	}
	paid := min(max(r.owed, -step/2), step/2)
	r.owed -= paid
	r.fraction = min(r.fraction+step+paid, 1)
}

func (r *rhythm) onset(at float64, correct bool) {
	r.onsets[r.phase] = at - r.struckAt
	if correct && r.regular > 0 {
		r.owed = eventGain * (r.marks[r.phase] + (r.now-at)/r.period - r.fraction)
	}
}

func (r *rhythm) strike(at, minConfidence float64) {
	took := at - r.struckAt
	stance := r.onsets[gait.Swing] / took
	plausible := took >= shortestStride && took <= longestStride && stance >= leastStance && stance <= mostStance &&
		r.confidenceSum/float64(r.windows) >= minConfidence
	switch {
	case !plausible:
		r.regular = 0
	case r.regular > 0 && math.Abs(took/r.lastTime-1) <= paceTolerance:
		r.learn(took, paceGain, markGain)
	default:
		r.regular = 0
		r.learn(took, 1, 1)
	}
	r.struckAt, r.owed, r.confidenceSum, r.windows = at, 0, 0, 0
	if r.period > 0 {
		r.fraction = (r.now - at) / r.period
	}
}

func (r *rhythm) learn(took, paceGain, markGain float64) {
	r.strides++
	r.regular++
	r.lastTime = took
	r.period += paceGain * (took - r.period)
	for phase := range r.marks {
		r.marks[phase] += markGain * (r.onsets[phase]/took - r.marks[phase])
	}
}

func (r *rhythm) overdue() bool {
	if r.regular == 0 {
		return false
	}
	end := 1 + swingOverdue
	if r.phase != gait.Swing {
		end = r.marks[r.phase.Next()] + stanceOverdue
	}
	return (r.now-r.struckAt)/r.period > end
}
