package latency

import (
	"testing"
	"time"
)

func TestPercentilesAreRoundedUpByAtMostThreePercent(t *testing.T) {
	var h Histogram
	for i := 1; i <= 10_000; i++ {
		h.Add(time.Duration(i) * time.Microsecond)
	}
	s := h.Summary()
	for want, got := range map[float64]float64{5: s.P50, 9.9: s.P99, 9.99: s.P999, 10: s.Max, 5.0005: s.Mean} {
		if got < want-1e-9 || got > 1.032*want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	h.Add(-time.Second)
	h.Add(24 * time.Hour)
	if s := h.Summary(); s.Count != 10_002 || s.Max != 86_400_000 {
		t.Errorf("extremes gave %+v", s)
	}
}
