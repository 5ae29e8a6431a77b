// Package latency keeps the distribution of a duration in fixed memory, without locks.
package latency

import (
	"math/bits"
	"sync/atomic"
	"time"
)

// Each doubling of the duration is cut into 2^subBits buckets, so a percentile is within about 3%.
const (
	subBits = 5
	buckets = (40 - subBits) << subBits // up to about nine minutes
)

// Histogram takes durations from one goroutine while any others read it.
type Histogram struct {
	counts     [buckets]atomic.Uint64
	sum, worst atomic.Int64
}

// Summary is a histogram in milliseconds. Percentiles are rounded up to their bucket's edge.
type Summary struct {
	Count uint64  `json:"count"`
	Mean  float64 `json:"mean"`
	P50   float64 `json:"p50"`
	P99   float64 `json:"p99"`
	P999  float64 `json:"p999"`
	Max   float64 `json:"max"`
}

// Add counts one duration.
func (h *Histogram) Add(d time.Duration) {
	d = max(d, 0)
	shift := max(bits.Len64(uint64(d))-subBits-1, 0)
	h.sum.Add(int64(d))
	if int64(d) > h.worst.Load() {
		h.worst.Store(int64(d))
	}
	h.counts[min(shift<<subBits+int(d>>shift), buckets-1)].Add(1)
}

func upperEdge(bucket int) time.Duration {
	shift := max(bucket>>subBits-1, 0)
	return time.Duration(bucket-shift<<subBits+1) << shift
}

// Summary reads the histogram.
func (h *Histogram) Summary() Summary {
	var counts [buckets]uint64
	var s Summary
	for i := range counts {
		counts[i] = h.counts[i].Load()
		s.Count += counts[i]
	}
	if s.Count == 0 {
		return s
	}
	s.Max, s.Mean = Millis(time.Duration(h.worst.Load())), Millis(time.Duration(h.sum.Load()))/float64(s.Count)
	percentile := func(share float64) float64 {
		var seen uint64
		for bucket, count := range counts {
			if seen += count; float64(seen) >= share*float64(s.Count) {
				return min(Millis(upperEdge(bucket)), s.Max)
			}
		}
		return s.Max
	}
	s.P50, s.P99, s.P999 = percentile(0.5), percentile(0.99), percentile(0.999)
	return s
}

// Millis converts a duration to milliseconds.
func Millis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
