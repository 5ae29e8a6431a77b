package control

import (
	"math"
	"strings"
	"testing"

	"exod/internal/base/gait"
	"exod/internal/control/wire"
)

func (r *rig) stridePeaks(strides int) (peaks []moment) {
	r.walkTo(0.9)
	for range strides {
		peaks = append(peaks, peak(r.walk(0.9*r.period)))
		r.walkTo(0.9)
	}
	return peaks
}

func TestAssistanceWaitsForTwoRegularStridesThenRampsIn(t *testing.T) {
	for stride, pulled := range activeRig(t, gaitSettings(150)).stridePeaks(7) {
		want := []float64{0, 0, 50, 100, 150, 150, 150}[stride]
		if math.Abs(float64(pulled.ForceN)-want) > 3 || (want > 0 && math.Abs(pulled.turn-0.529) > 0.025) {
			t.Errorf("stride %d peaks at %.0f N at %.3f, want %v N at 0.529", stride, pulled.ForceN, pulled.turn, want)
		}
	}
}

func TestThePeakFollowsAChangeOfPace(t *testing.T) {
	r := activeRig(t, gaitSettings(150))
	r.walk(8)
	for r.period > 0.8 {
		r.period -= 0.03
		if pulled := r.stridePeaks(1)[0]; pulled.ForceN < 140 || math.Abs(pulled.turn-0.529) > 0.04 {
			t.Errorf("at a stride of %.2f s the peak is %.0f N at %.3f", r.period, pulled.ForceN, pulled.turn)
		}
	}
}

func TestNoForceWithoutRegularConfidentWalking(t *testing.T) {
	for name, change := range map[string]func(*rig){
		"standing":       func(r *rig) { r.alter = standing },
		"low confidence": func(r *rig) { r.alter = func(w *Window) { w.Confidence = 0.5 } },
		"too slow":       func(r *rig) { r.period = 2.3 },
		"too fast":       func(r *rig) { r.period = 0.5 },
		"stumbling": func(r *rig) {
			r.period = 0.9
			r.alter = func(w *Window) {
				if w.ReferenceStrike == w.Seconds {
					r.period = 2.3 - r.period
				}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := activeRig(t, gaitSettings(150))
			r.walk(8)
			r.walkTo(0.7)
			change(r)
			r.walk(4)
			if pulled := peak(r.walk(20)); pulled.ForceN > 0 {
				t.Fatalf("pulled %v N", pulled.ForceN)
			}
		})
	}
}

func TestAnEarlySwingOrADoubtEndsThePull(t *testing.T) {
	for name, alter := range map[string]func(*Window){
		"swing": func(w *Window) { w.Phase = gait.Swing },
		"doubt": func(w *Window) { w.Confidence = 0.2 },
	} {
		r := activeRig(t, gaitSettings(150))
		r.walk(8)
		r.walkTo(0.45)
		r.alter = alter
		if command := r.give(r.nextWindow()); command.ForceN != 0 || command.SlopeNPerS != 0 {
			t.Errorf("%s: sent %+v", name, command)
		}
	}
}

func TestANewPrescriptionIsBlendedIn(t *testing.T) {
	r := activeRig(t, gaitSettings(100))
	r.walk(8)
	r.walkTo(0.8)
	r.ask(Prescribe, new(gaitSettings(150)))
	peaks := r.stridePeaks(6)
	if first, last := peaks[0].ForceN, peaks[5].ForceN; first < 101 || first > 115 || last < 148 {
		t.Fatalf("the peak went to %v N at once and %v N in the end", first, last)
	}
}

func TestLastingDisagreementFadesAssistanceOutAndAsksForCalibration(t *testing.T) {
	r := activeRig(t, gaitSettings(150))
	if r.walk(60); r.View().NeedsCalibration {
		t.Fatal("asked for calibration while the decoder agreed")
	}
	var strike float64
	r.alter = func(w *Window) {
		if r.turn >= 0.3 && r.turn < 0.3+hop.Seconds()/r.period {
			strike = w.Seconds
		}
		w.ReferenceStrike = strike
	}
	peaks := r.stridePeaks(9)
	faded := false
	for _, pulled := range peaks {
		faded = faded || (pulled.ForceN > 20 && pulled.ForceN < 120)
	}
	if peaks[0].ForceN < 145 || !faded || peaks[8].ForceN != 0 || !r.View().NeedsCalibration {
		t.Fatalf("peaks %+v, view %+v", peaks, r.View())
	}
}

func TestARigWithNoReferenceNeverDisagrees(t *testing.T) {
	r := newRig(t)
	r.alter = func(w *Window) { w.ReferenceStrike = 0 }
	r.ask(Start, new(gaitSettings(100)))
	r.walk(60)
	if peak(r.walk(2)).ForceN < 99 || r.View().NeedsCalibration {
		t.Fatalf("view %+v", r.View())
	}
}

func TestAnglesKeepToTheirRangeAndRate(t *testing.T) {
	settings := gaitSettings(100)
	settings.Mode, settings.Joints = wire.Angle, []string{"elbow"}
	settings.Limits.Joints = map[string]JointLimits{"elbow": {MinDeg: 10, MaxDeg: 90, MaxRateDPS: 100}}
	r := activeRig(t, settings)
	if first := r.walk(0.02)[0]; first.AnglesDeg[0] != 10 || first.Mode != wire.Angle {
		t.Fatalf("an angle of 0 was sent as %+v", first.Command)
	}
	r.alter = func(w *Window) { w.AnglesDeg = [2]float32{170, 170} }
	for i, m := range r.walk(8) {
		if want := min(12+2*float32(i), 90); m.AnglesDeg != [2]float32{want, 0} || m.ForceN != 0 {
			t.Fatalf("window %d: sent %+v, want %v degrees", i, m.Command, want)
		}
	}
	r.wait(2 * StaleAfter)
	if resumed := r.walk(0.6); resumed[0].Mode != wire.Slack || resumed[len(resumed)-1].Mode != wire.Angle {
		t.Fatal("after stale data, angles should resume only once they have settled")
	}
}

func TestAProfileCanLowerLimitsButNotRaiseThem(t *testing.T) {
	device := DefaultLimits()
	knee := map[string]JointLimits{"knee": {0, 60, 100}}
	if got, err := device.Narrow(Limits{MaxForceN: 80, Joints: knee}); err != nil || got.MaxForceN != 80 ||
		got.MaxSlopeNPerS != device.MaxSlopeNPerS || got.Joint("knee") != knee["knee"] {
		t.Fatalf("got %+v, %v", got, err)
	}
	for key, raised := range map[string]Limits{
		"max_force_n": {MaxForceN: 301}, "max_slope_n_per_s": {MaxSlopeNPerS: math.NaN()},
		"knee.max_deg": {Joints: map[string]JointLimits{"knee": {0, 150, 100}}},
	} {
		if _, err := device.Narrow(raised); err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("raising %s gave %v", key, err)
		}
	}
}
