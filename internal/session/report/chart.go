package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Sizes, in the units of a chart's view box.
const (
	thirdWidth, halfWidth, fullWidth = 240, 368, 752
	plotLeft, plotRightMargin        = 34, 14
	plotTop, plotBottom              = 6, 102
)

// Chart is a plot, laid out for the template to draw as SVG.
type Chart struct {
	Title, Note    string
	Width          int
	XTicks, YTicks []Tick
	Shapes         []Shape
}

// Tick is a label along an axis.
type Tick struct {
	At    string
	Label string
}

// Shape is an SVG path.
type Shape struct{ Class, Path string }

// series is points to draw: joined, with their band or without, or as dots.
type series struct {
	class        string
	points       []point
	banded, dots bool
}

// axis maps values onto the view box.
type axis struct {
	least, most, step float64
	from, to          float64
	label             func(float64) string
}

func (a axis) at(value float64) string {
	share := min(max((value-a.least)/(a.most-a.least), 0), 1)
	return strconv.FormatFloat(a.from+share*(a.to-a.from), 'f', 1, 64)
}

func (a axis) ticks() (ticks []Tick) {
	for i := range int((a.most-a.least)/a.step+1e-6) + 1 {
		value := a.least + float64(i)*a.step
		ticks = append(ticks, Tick{a.at(value), a.label(value)})
	}
	return ticks
}

func strideAxis() axis {
	return axis{most: 100, step: 25, label: func(percent float64) string { return fmt.Sprintf("%.0f%%", percent) }}
}

func timeAxis(seconds float64, width int) axis {
	least := seconds / float64(width/60)
	step := 3600 * math.Ceil(least/3600)
	for _, round := range []float64{1800, 900, 600, 300, 120, 60, 30, 15, 10, 5, 2, 1} {
		if round >= least {
			step = round
		}
	}
	return axis{most: max(seconds, 1), step: step, label: clock}
}

// valueAxis has round ends that take in all the series, and the values in also.
func valueAxis(all []series, also ...float64) axis {
	least, most := math.Inf(1), math.Inf(-1)
	for _, s := range all {
		for _, p := range s.points {
			also = append(also, p.y)
			if s.banded {
				also = append(also, p.low, p.high)
			}
		}
	}
	for _, value := range also {
		least, most = min(least, value), max(most, value)
	}
	if most-least < deadRMS {
		most = least + 1
	}
	rough := (most - least) / 4
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{2, 2.5, 2} {
		if step < rough {
			step *= factor
		}
	}
	return axis{
		least: step * math.Floor(least/step), most: step * math.Ceil(most/step), step: step, from: plotBottom, to: plotTop,
		label: func(value float64) string { return strconv.FormatFloat(step*math.Round(value/step)+0, 'g', 5, 64) },
	}
}

// plot draws the chart's series.
func (c Chart) plot(x, y axis, all ...series) Chart {
	x.from, x.to = plotLeft, float64(c.Width-plotRightMargin)
	c.XTicks, c.YTicks = x.ticks(), y.ticks()
	for _, s := range all {
		var middle, upper, lower []string
		for i, p := range s.points {
			back := s.points[len(s.points)-1-i]
			middle = append(middle, x.at(p.x)+" "+y.at(p.y))
			upper, lower = append(upper, x.at(p.x)+" "+y.at(p.high)), append(lower, x.at(back.x)+" "+y.at(back.low))
		}
		switch {
		case len(middle) == 0:
		case s.dots:
			c.Shapes = append(c.Shapes, Shape{"dots " + s.class, "M" + strings.Join(middle, "h0M") + "h0"})
		case s.banded:
			c.Shapes = append(c.Shapes, Shape{"band " + s.class, "M" + strings.Join(append(upper, lower...), "L") + "Z"})
			fallthrough
		default:
			c.Shapes = append(c.Shapes, Shape{"line " + s.class, "M" + strings.Join(middle, "L")})
		}
	}
	return c
}

// Right is where the plot ends.
func (c Chart) Right() int { return c.Width - plotRightMargin }
