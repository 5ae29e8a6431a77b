package capture

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Summary describes a recording.
type Summary struct {
	Seconds float64 `json:"duration_s"` // gaps included
	// Labelled gives, for the phase and each angle, the share of its samples that hold a label.
	Labelled map[string]float64 `json:"labelled"`
	*Report
}

// Warnings lists what would spoil the recording for training.
func (s Summary) Warnings() []string {
	warnings := s.Problems()
	if !slices.ContainsFunc(slices.Collect(maps.Values(s.Labelled)), func(share float64) bool { return share > 0 }) {
		warnings = append(warnings, "the recording has no labels: that takes [rig.foot], walking with an IMU on the shank, "+
			"or a [[rig.joint]] zeroed by standing still")
	}
	return warnings
}

func (s Summary) String() string {
	parts := []string{fmt.Sprintf("%.1f s recorded", s.Seconds)}
	for _, name := range slices.Sorted(maps.Keys(s.Labelled)) {
		parts = append(parts, fmt.Sprintf("%s labelled for %.0f%%", name, 100*s.Labelled[name]))
	}
	return s.Report.String() + strings.Join(parts, "; ") + "\n"
}
