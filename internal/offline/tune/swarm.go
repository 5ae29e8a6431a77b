package tune

import (
	"context"
	"math"
	"math/rand/v2"
)

// Method is a way to move a swarm.
type Method string

// The methods. Both start from the same particles and spend one evaluation a particle an iteration.
const (
	NGSPSO Method = "ngspso" // as Wu, You and Gui print it
	PSO    Method = "pso"    // plain, with Clerc and Kennedy's constriction coefficients
)

// point is a place in the search: K, before rounding, and alpha.
type point [2]float64

// mark is a point with its fitness. Lower is fitter.
type mark struct {
	at      point
	fitness float64
}

type particle struct {
	mark
	velocity point
	best     mark
}

// swarm minimises a function within a box.
type swarm struct {
	low, high point
	fitness   func(point) float64
	random    *rand.Rand
	particles []particle
	best      mark
}

// scatter places the particles at random, at rest.
func (s *swarm) scatter(count int) {
	s.particles, s.best = make([]particle, count), mark{fitness: math.Inf(1)}
	for i := range s.particles {
		p := &s.particles[i]
		p.best = mark{fitness: math.Inf(1)}
		for d := range p.at {
			p.at[d] = s.low[d] + s.random.Float64()*(s.high[d]-s.low[d])
		}
	}
}

// fly returns the best fitness of the scattered particles, and then that after each iteration.
func (s *swarm) fly(ctx context.Context, method Method, iterations int, onIteration func(int)) ([]float64, error) {
	curve := make([]float64, 0, iterations+1)
	for t := 0; t <= iterations; t++ {
		for i := range s.particles {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			switch p := &s.particles[i]; {
			case t == 0:
			case method == NGSPSO:
				s.moveNGS(p, float64(t)/float64(iterations))
			default:
				s.movePlain(p)
			}
			s.evaluate(&s.particles[i])
		}
		curve = append(curve, s.best.fitness)
		onIteration(t)
	}
	return curve, nil
}

// evaluate stops a particle at the walls of the box, and scores it there.
func (s *swarm) evaluate(p *particle) {
	for d := range p.at {
		p.at[d] = min(max(p.at[d], s.low[d]), s.high[d])
	}
	p.fitness = s.fitness(p.at)
	if p.fitness < p.best.fitness {
		p.best = p.mark
	}
	if p.fitness < s.best.fitness {
		s.best = p.mark
	}
}

// moveNGS follows the publication to the letter. Its eta never passes 0.5, so each move shrinks toward the origin.
func (s *swarm) moveNGS(p *particle, elapsed float64) {
	const a, b, c = 0.01, 1, 0.002
	r := s.random.Float64
	eta := 2 / math.Pi * math.Atan(elapsed)
	ownGap, swarmGap := p.fitness-p.best.fitness, p.fitness-s.best.fitness
	for d, x := range p.at {
		p.velocity[d] = a*r()*p.velocity[d] - b*r()*ownGap*(p.best.at[d]-x) - c*r()*swarmGap*(s.best.at[d]-x)
		p.at[d] = eta * r() * (x + p.velocity[d])
	}
}

func (s *swarm) movePlain(p *particle) {
	const inertia, pull = 0.7298, 1.49618
	r := s.random.Float64
	for d, x := range p.at {
		p.velocity[d] = inertia*p.velocity[d] + pull*r()*(p.best.at[d]-x) + pull*r()*(s.best.at[d]-x)
		p.at[d] = x + p.velocity[d]
	}
}
