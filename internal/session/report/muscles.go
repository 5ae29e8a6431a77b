package report

import (
	"errors"
	"io"

	"exod/internal/base/dsp"
	"exod/internal/base/mono"
	"exod/internal/base/sensor"
	"exod/internal/session"
)

const (
	// Below lowestHz, surface EMG is mostly movement of the skin and leads.
	lowestHz, highestHz = 20, 450
	notchQuality        = 30
)

// Muscle is one electrode's activity.
type Muscle struct {
	sensor.Channel
	Fatigue Fatigue

	column    int
	filters   []*dsp.IIR
	perStride strideAverage
	overTime  timeline
	spectra   *spectra
}

func (r *Report) readMuscles(file *session.File) error {
	samples, err := file.Samples()
	if err != nil {
		return err
	}
	defer samples.Close()
	byStream := make([][]*Muscle, len(samples.Streams()))
	for i, stream := range samples.Streams() {
		for column, channel := range stream.Channels {
			if channel.Kind() == sensor.EMG {
				byStream[i] = append(byStream[i], r.newMuscle(channel, column, stream.RateHz))
			}
		}
		r.Muscles = append(r.Muscles, byStream[i]...)
	}
	for {
		block, err := samples.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		r.readBlock(block, byStream[block.Stream])
	}
	for _, muscle := range r.Muscles {
		muscle.Fatigue = fatigueOf(muscle.spectra.medians())
	}
	return nil
}

func (r *Report) newMuscle(channel sensor.Channel, column int, rateHz float64) *Muscle {
	m := &Muscle{
		Channel: channel, column: column, perStride: strideAverage{amplitude: true}, overTime: r.newTimeline(),
		filters: []*dsp.IIR{dsp.Highpass(4, min(lowestHz, rateHz/10), rateHz)}, spectra: newSpectra(rateHz, r.Summary.Seconds),
	}
	for _, hz := range []float64{50, 60} {
		if mains := r.Header.MainsHz; (mains == 0 || mains == hz) && hz < rateHz/2 {
			m.filters = append(m.filters, dsp.Notch(hz, notchQuality, rateHz))
		}
	}
	return m
}

// readBlock filters the rows from before the session too, so that the filters have settled by its start.
func (r *Report) readBlock(block *sensor.Block, muscles []*Muscle) {
	for i := 0; len(muscles) > 0 && i < block.Rows(); i++ {
		at := block.Arrived.Add(-mono.Duration(float64(block.Rows()-1-i) / block.RateHz))
		seconds, place := r.seconds(at), r.placeOf(at)
		for _, m := range muscles {
			value := float64(block.Row(i)[m.column])
			if !dsp.Finite(value) || block.Off>>m.column&1 != 0 {
				continue
			}
			for _, filter := range m.filters {
				value = filter.Step(value)
			}
			if seconds >= 0 && seconds < r.Summary.Seconds {
				m.perStride.add(place, value)
				m.overTime.add(seconds, value)
				m.spectra.add(seconds, value)
			}
		}
	}
}
