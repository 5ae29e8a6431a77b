package mvc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"exod/internal/acquire"
	"exod/internal/base/sensor"
	"exod/internal/pipeline"
	"exod/internal/pipeline/recipe"
)

const (
	backlog     = 4096 // blocks that may wait; later ones are dropped, and show as a gap
	longestGapS = 0.5
)

// Guide prompts a person to rest and to contract each muscle in turn. It keeps time by the samples.
type Guide struct {
	RestS, HoldS float64
	Repeats      int
	Together     bool          // one contraction for all the channels, as for a band round the arm
	Patience     time.Duration // how long the source may stay silent
	Say          func(string)  // may be called from several goroutines
}

// prompt is said once the source's time reaches it.
type prompt struct {
	atS   float64
	words string
}

// Calibrate runs the source for the length of the prompts, and scales the recipe to what it gave.
func (g Guide) Calibrate(ctx context.Context, r *recipe.Recipe, source sensor.Source, options pipeline.Options) (*Result, error) {
	if inside := g.RestS >= 1 && g.RestS <= 120 && g.HoldS >= 2 && g.HoldS <= 10 && g.Repeats >= 1 && g.Repeats <= 5; !inside {
		return nil, errors.New("choose a rest of 1 to 120 s, a hold of 2 to 10 s, and 1 to 5 repeats")
	}
	r, _, err := prepare(r, source.Streams())
	if err != nil {
		return nil, err
	}
	s := &sitting{Guide: g, streams: source.Streams(), blocks: make(chan *sensor.Block, backlog), prompts: g.script(r)}
	s.primary, _, _ = sensor.Locate(s.streams, r.Channels[0].Name)
	s.timeline = acquire.NewTimeline(s.streams, s.primary)

	running, stop := context.WithCancelCause(ctx)
	s.stopped, s.why = running.Done(), func() error { return context.Cause(running) }
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		stop(cmp.Or(source.Run(running, s), errors.New("it stopped")))
	}()
	result, err := Calibrate(r, "the source", s, options)
	if s.begun {
		g.Say("Relax. That is all.")
	}
	stop(nil)
	<-finished
	return result, err
}

// script ends in a prompt without words, which marks the end.
func (g Guide) script(r *recipe.Recipe) []prompt {
	muscles := []string{"every muscle"}
	if !g.Together {
		muscles = nil
		for _, column := range r.Columns(sensor.EMG) {
			muscles = append(muscles, "the "+r.Channels[column].Spoken())
		}
	}
	var prompts []prompt
	now, turns := 0.0, g.Repeats*len(muscles)
	for turn := range turns {
		muscle := muscles[turn%len(muscles)]
		prompts = append(prompts,
			prompt{now, fmt.Sprintf("[%d/%d] Rest for %g s. Next: %s.", turn+1, turns, g.RestS, muscle)},
			prompt{now + g.RestS, fmt.Sprintf("[%d/%d] Contract %s as hard as is safe, for %g s.", turn+1, turns, muscle, g.HoldS)})
		now += g.RestS + g.HoldS
	}
	return append(prompts, prompt{atS: now})
}

// sitting is a live source's sink, and reads like a recording that ends when the prompts do.
type sitting struct {
	Guide
	streams []sensor.Stream
	blocks  chan *sensor.Block
	stopped <-chan struct{}
	why     func() error

	timeline      *acquire.Timeline
	primary       int
	prompts       []prompt
	begun         bool
	startS, lastS float64
	heard         time.Time
}

func (s *sitting) Streams() []sensor.Stream { return s.streams }

func (s *sitting) Notice(device, message string) { s.Say(device + ": " + message) }

func (s *sitting) Samples(block *sensor.Block) {
	kept := &sensor.Block{}
	kept.CopyFrom(block)
	select {
	case s.blocks <- kept:
	default:
	}
}

func (s *sitting) Next() (*sensor.Block, error) {
	if s.heard.IsZero() {
		s.heard = time.Now()
	}
	for len(s.prompts) > 0 {
		select {
		case <-s.stopped:
			return nil, fmt.Errorf("the calibration was cut short, and nothing is saved: %w", s.why())
		case <-time.After(s.Patience - time.Since(s.heard)):
			return nil, fmt.Errorf("no EMG came for %v: check the sensors and their connection, and start again", s.Patience)
		case block := <-s.blocks:
			if _, placed := s.timeline.Place(block); placed {
				return block, s.follow(block)
			}
		}
	}
	return nil, io.EOF
}

// follow says the prompts that are due.
func (s *sitting) follow(block *sensor.Block) error {
	if block.Stream != s.primary {
		return nil
	}
	if !s.begun {
		s.begun, s.startS, s.lastS = true, block.Time(0), block.Time(0)
	}
	if lost := block.Time(0) - s.lastS; lost > longestGapS {
		return fmt.Errorf("%.1f s of samples were lost, and the maximum may be among them: check the connection, and start again", lost)
	}
	s.lastS, s.heard = block.Time(block.Rows()), time.Now()
	for len(s.prompts) > 0 && s.prompts[0].atS <= s.lastS-s.startS {
		if words := s.prompts[0].words; words != "" {
			s.Say(words)
		}
		s.prompts = s.prompts[1:]
	}
	return nil
}
