package gait

import "math"

// What a swing looks like to a gyro on the shank: one lobe of forward rotation, far faster than
// anything in stance or in standing.
const (
	slowestSwingDPS = 50
	shortestSwingS  = 0.15
	longestSwingS   = 1.2
)

// Where the events lie. These were fitted to force-plate walks of one healthy adult.
const (
	strikeAfterLobeS  = 0.020
	toeOffBeforeLobeS = 0.066
	footFlatShare     = 0.184 // of stance
	heelOffShare      = 0.656
)

// rotation is one sample of a gyro, in degrees a second. Axes that the gyro lacks stay 0.
type rotation [3]float64

func (r rotation) dot(s rotation) float64 { return r[0]*s[0] + r[1]*s[1] + r[2]*s[2] }

func (r rotation) known() bool { return r.dot(r) < math.Inf(1) }

// moments sums products of rotations, to find how the gyro was strapped on.
type moments struct {
	second [3]rotation
	third  rotation
}

// add scales what was summed before by keep.
func (m *moments) add(r rotation, keep float64) {
	for i := range r {
		for j := range r {
			m.second[i][j] = keep*m.second[i][j] + r[i]*r[j]
		}
		m.third[i] = keep*m.third[i] + r[i]*r.dot(r)
	}
}

// sagittal returns the axis of most rotation. It points so that swing is positive: swing turns the
// shank as far as stance does in less time, which skews the rates its way.
func (m *moments) sagittal() rotation {
	axis := m.third
	for range 4 {
		axis = rotation{m.second[0].dot(axis), m.second[1].dot(axis), m.second[2].dot(axis)}
		length := math.Sqrt(axis.dot(axis))
		if length == 0 {
			return rotation{}
		}
		axis = rotation{axis[0] / length, axis[1] / length, axis[2] / length}
	}
	return axis
}

// lobe follows a run of forward rotation.
type lobe struct {
	rows int
	peak float64
}

// step takes the next sagittal rate, and returns the length in rows of a swing that ended on it, or 0.
func (l *lobe) step(dps, rateHz float64) int {
	if dps > 0 {
		l.rows, l.peak = l.rows+1, max(l.peak, dps)
		return 0
	}
	ended := *l
	*l = lobe{}
	seconds := float64(ended.rows) / rateHz
	if math.IsNaN(dps) || ended.peak < slowestSwingDPS || seconds < shortestSwingS || seconds > longestSwingS {
		return 0
	}
	return ended.rows
}

// LabelFromGyro returns a phase channel for one to three equally long axes of a shank gyro, mounted
// any way round. It is NaN outside whole strides. It looks ahead, so it is for labels only.
func LabelFromGyro(axes [][]float32, rateHz float64) []float32 {
	if len(axes) == 0 {
		return nil
	}
	rates := sagittalRates(axes, rateHz)
	phases := make([]float32, len(rates))
	paint := func(from, to int, phase Phase) {
		for row := max(from, 0); row < min(to, len(phases)); row++ {
			phases[row] = phase.Sample()
		}
	}
	paint(0, len(phases), Unknown)
	var swing lobe
	lastToeOff, lastStrike := 0, -1
	for row, dps := range rates {
		length := swing.step(dps, rateHz)
		if length == 0 {
			continue
		}
		toeOff, strike := row-length-int(toeOffBeforeLobeS*rateHz), row+int(strikeAfterLobeS*rateHz)
		stance, stride := toeOff-lastStrike, float64(strike-lastStrike)/rateHz
		if lastStrike >= 0 && stance > length/2 && stride <= LongestStrideSeconds && allKnown(rates[lastStrike:toeOff]) {
			flat, rise := int(footFlatShare*float64(stance)), int(heelOffShare*float64(stance))
			paint(lastToeOff, lastStrike, Swing)
			paint(lastStrike, lastStrike+flat, HeelStrike)
			paint(lastStrike+flat, lastStrike+rise, FootFlat)
			paint(lastStrike+rise, toeOff, HeelOff)
			paint(toeOff, strike, Swing)
			paint(strike, strike+flat/2, HeelStrike) // closes the stride, should it be the last
		}
		lastToeOff, lastStrike = toeOff, strike
	}
	return phases
}

func allKnown(rates []float64) bool {
	sum := 0.0
	for _, dps := range rates {
		sum += dps
	}
	return !math.IsNaN(sum)
}

// sagittalRates projects a recording on its sagittal axis, and smooths it without delay.
func sagittalRates(axes [][]float32, rateHz float64) []float64 {
	at := func(row int) (r rotation) {
		for i := range min(len(axes), len(r)) {
			r[i] = float64(axes[i][row])
		}
		return r
	}
	var m moments
	for row := range axes[0] {
		if r := at(row); r.known() {
			m.add(r, 1)
		}
	}
	axis, reach := m.sagittal(), int(0.008*rateHz)
	rates := make([]float64, len(axes[0]))
	for row := range rates {
		sum, count := 0.0, 0.0
		for near := max(row-reach, 0); near <= min(row+reach, len(rates)-1); near++ {
			if r := at(near); r.known() {
				sum, count = sum+r.dot(axis), count+1
			}
		}
		rates[row] = sum / count // NaN inside a gap
	}
	return rates
}
