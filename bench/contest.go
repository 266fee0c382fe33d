package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

// enoughRounds is the fewest from which a median is worth publishing.
const enoughRounds = 15

// A contest compares servers on one workload.
type contest struct {
	name    string // for -run
	title   string
	table   table
	entries []entry // ratios are to the first
	target  float64 // the highest ratio that treerpc may have, if any
	slow    bool    // a sample takes seconds, so it stops at enoughRounds
}

// An entry is one server in a contest. open starts it and checks it; it runs until ctx ends.
type entry struct {
	name string
	open func(ctx context.Context, l *lab) (sampler, error)
}

// A sampler measures a server once.
type sampler func() (sample, error)

type sample struct {
	cost        float64 // in the table's unit
	allocations float64
	latencies   []time.Duration
}

// An outcome is a contest with a score for each entry.
type outcome struct {
	contest
	scores []score
}

// A score sums up an entry's samples. What wasn't measured is zero.
type score struct {
	name              string
	cost, allocations float64 // medians
	ratio, low, high  float64 // the median and quartiles of each round's ratio to the first entry
	p50, p99          time.Duration
}

// run samples every entry once in each round, in a new order, so that a busy moment on the machine favours none.
func (c contest) run(ctx context.Context, l *lab, rounds int) (outcome, error) {
	ctx, stop := context.WithCancel(ctx)
	defer l.running.Wait()
	defer stop()

	samplers, samples := make([]sampler, len(c.entries)), make([][]sample, len(c.entries))
	for i, e := range c.entries {
		var err error
		if samplers[i], err = e.open(ctx, l); err != nil {
			return outcome{}, fmt.Errorf("%s: %s: %w", c.name, e.name, err)
		}
	}
	if c.slow {
		rounds = min(rounds, enoughRounds)
	}
	for range rounds {
		for _, i := range rand.Perm(len(samplers)) {
			s, err := samplers[i]()
			if err != nil {
				return outcome{}, fmt.Errorf("%s: %s: %w", c.name, c.entries[i].name, err)
			}
			samples[i] = append(samples[i], s)
		}
	}
	o := outcome{contest: c}
	for i, e := range c.entries {
		o.scores = append(o.scores, summarize(e.name, samples[i], samples[0]))
	}
	return o, nil
}

func summarize(name string, samples, baseline []sample) score {
	var costs, allocations, ratios []float64
	var latencies []time.Duration
	for round, s := range samples {
		costs, allocations = append(costs, s.cost), append(allocations, s.allocations)
		ratios, latencies = append(ratios, s.cost/baseline[round].cost), append(latencies, s.latencies...)
	}
	return score{
		name: name, cost: quantile(costs, 0.5), allocations: quantile(allocations, 0.5),
		ratio: quantile(ratios, 0.5), low: quantile(ratios, 0.25), high: quantile(ratios, 0.75),
		p50: quantile(latencies, 0.5), p99: quantile(latencies, 0.99),
	}
}

// quantile sorts values and returns the one nearest to that share of the way through, or zero if there are none.
func quantile[T cmp.Ordered](values []T, share float64) (value T) {
	if slices.Sort(values); len(values) > 0 {
		value = values[int(share*float64(len(values)-1)+0.5)]
	}
	return value
}
