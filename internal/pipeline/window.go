package pipeline

import (
	"fmt"

	"exod/internal/base/sensor"
	"exod/internal/pipeline/recipe"
)

// windower filters every frame and keeps each channel's newest window. Windows end on a fixed grid
// of frame numbers, wherever the frames began.
type windower struct {
	length, hop int
	filters     [][]filter  // by channel
	pending     [][]float64 // by channel, not yet filtered
	windows     [][]float64 // by channel, oldest sample first
	filled      int
	expected    int64
}

func newWindower(r *recipe.Recipe, options Options) (*windower, error) {
	w := &windower{length: r.Window, hop: r.Hop, filters: make([][]filter, len(r.Channels))}
	for range r.Channels {
		w.pending = append(w.pending, make([]float64, 0, r.Hop))
		w.windows = append(w.windows, make([]float64, r.Window))
	}
	emg := r.Columns(sensor.EMG)
	for i, column := range emg {
		for _, spec := range r.Filters {
			f, err := newFilter(spec, i, len(emg), r.RateHz, options)
			if err != nil {
				return nil, fmt.Errorf("filter %q: %w", spec.Kind, err)
			}
			w.filters[column] = append(w.filters[column], f)
		}
	}
	return w, nil
}

// push takes a frame and reports whether a full window ends on it.
func (w *windower) push(frame int64, row []float32) bool {
	w.expected = frame + 1
	for c := range w.pending {
		w.pending[c] = append(w.pending[c], float64(row[c]))
	}
	if (frame+1-int64(w.length))%int64(w.hop) != 0 {
		return false
	}
	w.filled = min(w.filled+len(w.pending[0]), w.length)
	for c, fresh := range w.pending {
		for _, f := range w.filters[c] {
			f.Apply(fresh)
		}
		kept := min(len(fresh), w.length)
		copy(w.windows[c], w.windows[c][kept:])
		copy(w.windows[c][w.length-kept:], fresh[len(fresh)-kept:])
		w.pending[c] = fresh[:0]
	}
	return w.filled == w.length
}

func (w *windower) reset() {
	w.filled = 0
	for c := range w.pending {
		w.pending[c] = w.pending[c][:0]
		for _, f := range w.filters[c] {
			f.Reset()
		}
	}
}
