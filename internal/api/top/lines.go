package top

import (
	"fmt"
	"io"
	"strings"

	"exod/internal/acquire"
	"exod/internal/base/gait"
	"exod/internal/base/mono"
	"exod/internal/base/plain"
	"exod/internal/daemon"
)

// lineView prints lines for a pipe or a log.
type lineView struct {
	out  io.Writer
	told mono.Time // the last event printed
}

func (p *lineView) show(v *view) error {
	if v.polls%pollsALine != 0 {
		return nil
	}
	var text strings.Builder
	line := func(words string) { fmt.Fprintf(&text, "%6.1f s  %s\n", v.elapsed.Seconds(), plain.Line(words)) }
	if v.lost != nil {
		line("CONNECTION LOST: " + v.lost.Error())
	} else {
		before := p.told
		for _, e := range v.events {
			if e.At > before {
				line(strings.TrimSpace(fmt.Sprintf("%s: %s %s", e.Kind, e.Message, e.Remedy)))
				p.told = max(p.told, e.At)
			}
		}
		line(statusLine(&v.status))
	}
	_, err := io.WriteString(p.out, text.String())
	return err
}

func statusLine(s *daemon.Status) string {
	line := fmt.Sprintf("%s  %s  force %s  latency p99 %.2f ms  dropped %d", s.State, decoded(s), force(s), s.Latency.EndToEnd.P99, s.Latency.Dropped())
	for _, c := range s.Channels {
		if c.Problem != acquire.Good {
			line += fmt.Sprintf("  %s %s", c.Name, c.Problem)
		}
	}
	return line
}

func decoded(s *daemon.Status) string {
	if s.Prediction == nil {
		return "nothing"
	}
	var parts []string
	if s.Model.Phase {
		parts = append(parts, fmt.Sprintf("phase %-11s %3.0f%%", s.Prediction.Phase, 100*s.Prediction.Confidence))
	}
	for j, joint := range s.Model.Joints {
		parts = append(parts, fmt.Sprintf("%s %4.0f°", joint, s.Prediction.AnglesDeg[j]))
	}
	return strings.Join(parts, "  ")
}

func force(s *daemon.Status) string {
	if !s.Motor.Connected {
		return "unknown: the motor unit is not connected"
	}
	return fmt.Sprintf("%3.0f N commanded, %3.0f N measured", s.Command.ForceN, max(s.Motor.ForceN, 0))
}

func phaseOf(s *daemon.Status) gait.Phase {
	if s.Prediction == nil {
		return gait.Unknown
	}
	return s.Prediction.Phase
}
