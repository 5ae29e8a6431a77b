package tune

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
)

// Report is what a search found.
type Report struct {
	Gamma       float64   `json:"gamma"`
	Windows     int       `json:"windows"`
	Evaluations int       `json:"evaluations"` // by each method on each channel
	Channels    []Channel `json:"channels"`
}

// Channel holds each method's result on one muscle.
type Channel struct {
	Name    string   `json:"name"`
	Chosen  Method   `json:"chosen"`
	Results []Result `json:"results"`
}

// Result is the fittest place that one swarm visited.
type Result struct {
	Method       Method    `json:"method"`
	K            int       `json:"k"`
	Alpha        float64   `json:"alpha"`
	AlphaAtLimit bool      `json:"alpha_at_limit"`
	Residual     float64   `json:"residual"` // the share of a window's energy that its modes miss
	Fitness      float64   `json:"fitness"`
	Curve        []float64 `json:"curve"` // the best fitness at the start, and after each iteration
}

func (c Channel) fittest() Result {
	return slices.MinFunc(c.Results, func(a, b Result) int { return cmp.Compare(a.Fitness, b.Fitness) })
}

func (r *Report) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "Fitness is the residual on %d windows + %g K. Each search made %d evaluations.\n\n",
		r.Windows, r.Gamma, r.Evaluations)
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "channel\tmethod\tK\talpha\tresidual\tfitness\tfound at iteration")
	limited := 0
	for _, channel := range r.Channels {
		for _, result := range channel.Results {
			fmt.Fprintf(table, "%s\t%s\t%d\t%g\t%.5f\t%.5f\t%d", channel.Name, result.Method, result.K, result.Alpha,
				result.Residual, result.Fitness, slices.Index(result.Curve, result.Fitness))
			if result.Method == channel.Chosen {
				fmt.Fprint(table, " (chosen)")
			}
			fmt.Fprintln(table)
		}
		if channel.fittest().AlphaAtLimit {
			limited++
		}
	}
	_ = table.Flush() // a strings.Builder cannot fail
	if limited > 0 {
		fmt.Fprintf(&text, "\nAlpha ended on a limit of its range for %d of %d channels. Wide modes always rebuild the signal\n"+
			"better, so the fitness favours the least alpha: compare the angle error before you keep it.\n",
			limited, len(r.Channels))
	}
	return text.String()
}
