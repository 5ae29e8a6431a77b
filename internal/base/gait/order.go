package gait

// Follow returns the phase after p, given a decoder's probabilities. It only ever stays or steps to
// the next phase, so a flicker cannot run the stride backwards or skip a part of it.
func (p Phase) Follow(probability [Phases]float32) Phase {
	if p >= Phases {
		likeliest := HeelStrike
		for phase := range Phase(Phases) {
			if probability[phase] > probability[likeliest] {
				likeliest = phase
			}
		}
		return likeliest
	}
	next := p.Next()
	opposite := next.Next()
	if probability[next]+probability[opposite] > probability[p]+probability[opposite.Next()] {
		return next
	}
	return p
}
