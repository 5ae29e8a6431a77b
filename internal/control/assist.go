package control

import (
	"exod/internal/base/gait"
	"exod/internal/control/curve"
	"exod/internal/control/wire"
	"exod/internal/pipeline/recipe"
)

const (
	rampStrides  = 3   // to come in, and to fade out
	blendSeconds = 4.0 // for a changed prescription
	// Confidence dips at every change of phase, so MinConfidence applies to its recent mean, and a
	// single window only has to clear this share of it.
	confidenceSeconds, singleWindowShare = 0.15, 0.5
	// settleSeconds of fresh, confident windows come before angle commands resume.
	settleSeconds = 0.5
)

// assistant turns fresh windows into force and angle commands, within the limits.
type assistant struct {
	settings  Settings
	rhythm    rhythm
	agreement agreement

	from, to curve.Curve
	blended  float64 // 0..1

	ramp       int  // 0..rampStrides
	pulling    bool // this stride may be assisted
	forceN     float64
	confidence float64 // recent mean
	seconds    float64 // of the last window; 0 before the first

	unsettled float64
	joints    [recipe.MaxJoints]JointLimits
	anglesDeg [recipe.MaxJoints]float64
	angled    bool // anglesDeg has been commanded
}

func newAssistant(settings Settings) assistant {
	prescribed := settings.Prescription.curve()
	a := assistant{settings: settings, rhythm: rhythm{phase: gait.Unknown}, from: prescribed, to: prescribed}
	for j, name := range settings.Joints {
		a.joints[j] = settings.Limits.Joint(name)
	}
	return a
}

func (a *assistant) prescribe(p Prescription) {
	a.from, a.to, a.blended = a.from.Blend(a.to, a.blended), p.curve(), 0
}

// share returns how much of the prescription this stride gets.
func (a *assistant) share() float64 {
	if a.settings.Mode == wire.Angle {
		return 1
	}
	if !a.pulling {
		return 0
	}
	return float64(a.ramp) / rampStrides
}

// interrupt gives up the present stride, and has the next come back gently.
func (a *assistant) interrupt() {
	if a.pulling {
		a.ramp = max(a.ramp-2, 0)
	}
	a.pulling, a.forceN = false, 0
	if a.seconds > 0 {
		a.unsettled = settleSeconds
	}
}

func (a *assistant) follow(w *Window) wire.Command {
	step, first := a.settings.HopSeconds, a.seconds == 0
	a.seconds, a.blended = w.Seconds, min(a.blended+step/blendSeconds, 1)
	if first {
		a.confidence = float64(w.Confidence)
	}
	a.confidence += min(step/confidenceSeconds, 1) * (float64(w.Confidence) - a.confidence)
	confident := a.confidence >= a.settings.MinConfidence && float64(w.Confidence) >= singleWindowShare*a.settings.MinConfidence

	command := Slack()
	command.Mode, command.SampledUS = a.settings.Mode, w.Arrived.Micros()
	command.Phase, command.Confidence = w.Phase, w.Confidence
	if w.Phase != gait.Unknown {
		a.pace(w)
	}
	if a.rhythm.regular > 0 {
		command.Stride = float32(a.rhythm.fraction)
	}
	if a.settings.Mode == wire.Gait {
		command.ForceN, command.SlopeNPerS = a.pull(w.Phase, confident)
	} else if !a.settled(confident) {
		command.Mode = wire.Slack
		return command
	}
	command.AnglesDeg = a.limitAngles(w)
	return command
}

// pace decides, at each heel strike, whether the stride is assisted and how strongly.
func (a *assistant) pace(w *Window) {
	struckAt := 0.0
	if a.rhythm.advance(w, &a.settings) {
		struckAt, a.pulling = a.rhythm.struckAt, true
		if a.agreement.lost {
			a.ramp = max(a.ramp-1, 0)
		} else {
			a.ramp = min(a.ramp+1, rampStrides)
		}
	}
	if a.rhythm.regular < regularStrides {
		a.pulling, a.ramp = false, 0
	}
	a.agreement.observe(w, struckAt, a.ramp > 0)
}

// pull returns the force and its slope. The slope limit holds back only a rise: letting go is always safe.
func (a *assistant) pull(phase gait.Phase, confident bool) (forceN, slope float32) {
	if !confident && a.forceN > 0 {
		a.interrupt()
	}
	if !a.pulling || !confident || phase == gait.Swing {
		a.forceN = 0
		return 0, 0
	}
	limits, hop := a.settings.Limits, a.settings.HopSeconds
	prescribed := a.from.Blend(a.to, a.blended)
	peak := min(a.share()*prescribed.PeakN, limits.MaxForceN)
	prescribed.PeakN = peak
	a.forceN = min(prescribed.Force(a.rhythm.fraction), a.forceN+limits.MaxSlopeNPerS*hop)
	if a.forceN == 0 {
		return 0, 0
	}
	rate := (prescribed.Force(a.rhythm.fraction+hop/a.rhythm.period) - a.forceN) / hop
	// Should no frame follow, the unit keeps to this slope until the command expires.
	rate = min(rate, limits.MaxSlopeNPerS, (limits.MaxForceN-a.forceN)/ValidFor.Seconds())
	return float32(a.forceN), float32(max(rate, -limits.MaxSlopeNPerS))
}

// repeat carries the last command on to where its slope has led, some seconds after its sample, and
// lets it rise no further.
func (a *assistant) repeat(last wire.Command, seconds float64) wire.Command {
	last.ForceN = max(last.ForceN+last.SlopeNPerS*float32(min(seconds, a.settings.HopSeconds)), 0)
	if last.SlopeNPerS > 0 || last.ForceN == 0 {
		last.SlopeNPerS = 0
	}
	return last
}

func (a *assistant) settled(confident bool) bool {
	if !confident || a.agreement.lost {
		a.unsettled = settleSeconds
	}
	a.unsettled = max(a.unsettled-a.settings.HopSeconds, 0)
	return a.unsettled == 0
}

// limitAngles allows one hop's change a window, even after a gap.
func (a *assistant) limitAngles(w *Window) (anglesDeg [recipe.MaxJoints]float32) {
	decoded := w.AnglesDeg
	if a.settings.Ahead {
		decoded = w.AheadDeg
	}
	for j := range a.settings.Joints {
		limits := a.joints[j]
		angle := min(max(float64(decoded[j]), limits.MinDeg), limits.MaxDeg)
		if reach := limits.MaxRateDPS * a.settings.HopSeconds; a.angled {
			angle = min(max(angle, a.anglesDeg[j]-reach), a.anglesDeg[j]+reach)
		}
		a.anglesDeg[j], anglesDeg[j] = angle, float32(angle)
	}
	a.angled = true
	return anglesDeg
}
