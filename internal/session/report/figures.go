package report

import "fmt"

// fatigueSpanHz keeps a steady median frequency from looking like a storm.
const fatigueSpanHz = 15

// Figure is one of the headline numbers.
type Figure struct{ Name, Value, Note string }

// Figures are the headline numbers that make sense for the session.
func (r *Report) Figures() []Figure {
	g, a := r.Gait, &r.Assistance
	figures := []Figure{{"Duration", clock(r.Summary.Seconds), r.ending()}}
	add := func(name string, value float64, unit, note string, values ...any) {
		figures = append(figures, Figure{name, fmt.Sprintf("%.0f", value) + unit, fmt.Sprintf(note, values...)})
	}
	if g.Strides > 0 {
		add("Strides", float64(g.Strides), "", "%.2f ± %.2f s each", g.StrideSeconds, g.StrideSD)
		add("Cadence", g.StepsPerMinute, "", "steps a minute")
		add("Stance share", g.StancePercent, "%", "of the stride")
	} else if r.pulls {
		add("Strides", 0, "", "no whole stride")
	}
	switch {
	case !r.pulls:
		figures = append(figures, Figure{"Assistance", clock(a.FollowedSeconds), "of angle commands"})
		for _, joint := range r.Joints {
			add(joint.Name+" range", joint.MaxDeg-joint.MinDeg, "°", "%.0f° to %.0f°", joint.MinDeg, joint.MaxDeg)
		}
	case a.Strides > 0:
		add("Assistance", a.MeasuredPeakN, " N", "mean peak")
	default:
		figures = append(figures, Figure{"Assistance", "None", "no stride assisted"})
	}
	add("Faults", float64(len(r.Faults)), "", "brief pauses: %d", r.Slackenings)
	return figures
}

func (r *Report) ending() string {
	return map[string]string{"stopped": "ended by a stop", "fault": "ended by a fault", "unfinished": "unfinished"}[r.Summary.Ending]
}

// ForceCharts compare the commanded force with the measured.
func (r *Report) ForceCharts() []Chart {
	a := &r.Assistance
	if a.Strides == 0 {
		return nil
	}
	commanded, measured := r.newTimeline(), r.newTimeline()
	for _, s := range r.strides {
		commanded.add(r.seconds(s.to), s.commandedN)
		measured.add(r.seconds(s.to), s.measuredN)
	}
	average := []series{nonNegative("measured", a.measured.points()), {class: "commanded", points: a.commanded.points()}}
	peaks := []series{
		{class: "commanded", points: commanded.points(moments.mean), dots: true}, {class: "measured", points: measured.points(moments.mean), dots: true},
	}
	return []Chart{
		Chart{Title: "Over the stride", Note: "N, mean of the assisted strides", Width: halfWidth}.
			plot(strideAxis(), valueAxis(average, 0), average...),
		Chart{Title: "Over the session", Note: "N, each stride's peak", Width: halfWidth}.
			plot(timeAxis(r.Summary.Seconds, halfWidth), valueAxis(peaks, 0), peaks...),
	}
}

// nonNegative is a banded series of something that cannot go below zero, such as the pull of a cable.
func nonNegative(class string, points []point) series {
	for i := range points {
		points[i].y, points[i].low = max(points[i].y, 0), max(points[i].low, 0)
	}
	return series{class: class, points: points, banded: true}
}

// muscleWidth leaves no chart alone in a row where two columns would be full.
func (r *Report) muscleWidth() int {
	if n := len(r.Muscles); n <= 2 || n == 4 {
		return halfWidth
	}
	return thirdWidth
}

// ActivityCharts show each muscle over the stride or, without strides, over the session.
func (r *Report) ActivityCharts() (charts []Chart) {
	for _, m := range r.Muscles {
		x, s := strideAxis(), nonNegative("", m.perStride.points())
		if len(r.strides) == 0 {
			x, s = timeAxis(r.Summary.Seconds, r.muscleWidth()), series{class: "fine", points: m.overTime.points(moments.rms)}
		}
		if len(s.points) > 0 {
			chart := Chart{Title: m.Spoken(), Note: m.Unit, Width: r.muscleWidth()}
			charts = append(charts, chart.plot(x, valueAxis([]series{s}, 0), s))
		}
	}
	return charts
}

// AngleCharts show each joint over the stride or, without strides, over the session.
func (r *Report) AngleCharts() (charts []Chart) {
	for _, joint := range r.Joints {
		chart := Chart{Title: joint.Name, Note: "degrees, mean over the stride", Width: halfWidth}
		x, s := strideAxis(), series{points: joint.perStride.points(), banded: true}
		if len(r.strides) == 0 {
			chart.Note, chart.Width = "degrees, over the session", fullWidth
			x, s.points = timeAxis(r.Summary.Seconds, fullWidth), joint.overTime.points(moments.mean)
		}
		if len(s.points) > 0 {
			charts = append(charts, chart.plot(x, valueAxis([]series{s}), s))
		}
	}
	return charts
}

// FatigueCharts show each muscle's median frequency, and the line through it.
func (r *Report) FatigueCharts() (charts []Chart) {
	for _, m := range r.Muscles {
		f := m.Fatigue
		if len(f.medians) == 0 {
			continue
		}
		first, last := f.medians[0], f.medians[len(f.medians)-1]
		all := []series{{class: "faint", points: f.medians, dots: true}}
		if f.Fitted {
			all = append(all, series{points: []point{{x: first.x, y: f.StartHz}, {x: last.x, y: f.EndHz}}})
		}
		middle := (first.y + last.y) / 2
		y := valueAxis(all, middle-fatigueSpanHz, middle+fatigueSpanHz)
		charts = append(charts, Chart{Title: m.Spoken(), Note: f.String(), Width: r.muscleWidth()}.
			plot(timeAxis(r.Summary.Seconds, r.muscleWidth()), y, all...))
	}
	return charts
}
