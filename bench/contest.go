package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

const (
	// enoughRounds is the fewest from which a median is worth publishing. A server without a target has no more.
	enoughRounds = 15
	// judgingRounds is the fewest on which a target is judged.
	judgingRounds = 50
	// slowRounds is for a target whose samples take a second or more.
	slowRounds = judgingRounds + 1
)

// A contest compares servers on one workload.
type contest struct {
	name    string // for -run
	title   string
	table   table
	entries []entry // ratios are to the first
	charted bool
	rounds  int  // the most that it has, if its samples are slow
	apart   bool // its servers run one after another, as their sockets together would pass the limit on open files
}

// An entry is one server in a contest. open starts it and checks it; it runs until ctx ends.
type entry struct {
	name   string
	open   func(ctx context.Context, l *lab) (sampler, error)
	target float64 // the highest ratio that it may have, if any
}

func (e entry) within(target float64) entry {
	e.target = target
	return e
}

// A sampler measures a server once.
type sampler func() (sample, error)

type sample struct {
	round       int
	cost        float64 // in the table's unit
	allocations float64
	runs        float64 // of a live query, for each edit
	bytes       float64 // sent to each subscriber for each edit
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
	target            float64
	rounds            int
	cost, allocations float64 // medians
	runs, bytes       float64 // medians
	ratio, low, high  float64 // the median and quartiles of each round's ratio to the first entry
	p50, p99          time.Duration
}

// takesPart reports whether the entry at index i is sampled in that round. One that needs fewer
// than all has them at even intervals, so that it meets the same changes in the machine's speed.
func (c contest) takesPart(i, round, rounds int) bool {
	judged := func(e entry) bool { return e.target > 0 }
	if judged(c.entries[i]) || i == 0 && slices.ContainsFunc(c.entries, judged) {
		return true
	}
	return round*enoughRounds%rounds < enoughRounds
}

func (c contest) run(ctx context.Context, l *lab, rounds int) (outcome, error) {
	if c.rounds > 0 {
		rounds = min(rounds, c.rounds)
	}
	groups := []contest{c}
	if c.apart {
		groups = nil
		for _, e := range c.entries {
			groups = append(groups, contest{name: c.name, entries: []entry{e}})
		}
	}
	var samples [][]sample
	for _, group := range groups {
		taken, err := group.sample(ctx, l, rounds)
		if err != nil {
			return outcome{}, err
		}
		samples = append(samples, taken...)
	}
	o := outcome{contest: c}
	for i, e := range c.entries {
		o.scores = append(o.scores, summarize(e, samples[i], samples[0]))
	}
	return o, nil
}

// sample measures the entries round by round, each time in a new order, so that a busy moment favours none.
func (c contest) sample(ctx context.Context, l *lab, rounds int) ([][]sample, error) {
	ctx, stop := context.WithCancel(ctx)
	defer l.running.Wait()
	defer stop()

	samplers := make([]sampler, len(c.entries))
	for i, e := range c.entries {
		var err error
		if samplers[i], err = e.open(ctx, l); err != nil {
			return nil, fmt.Errorf("%s: %s: %w", c.name, e.name, err)
		}
	}
	samples := make([][]sample, len(c.entries))
	for round := range rounds {
		for _, i := range rand.Perm(len(samplers)) {
			if !c.takesPart(i, round, rounds) {
				continue
			}
			s, err := samplers[i]()
			if err != nil {
				return nil, fmt.Errorf("%s: %s: %w", c.name, c.entries[i].name, err)
			}
			s.round = round
			samples[i] = append(samples[i], s)
		}
	}
	return samples, nil
}

func summarize(e entry, samples, baseline []sample) score {
	baselineIn := map[int]float64{}
	for _, s := range baseline {
		baselineIn[s.round] = s.cost
	}
	var costs, allocations, runs, bytes, ratios []float64
	var latencies []time.Duration
	for _, s := range samples {
		costs = append(costs, s.cost)
		allocations = append(allocations, s.allocations)
		runs = append(runs, s.runs)
		bytes = append(bytes, s.bytes)
		ratios = append(ratios, s.cost/baselineIn[s.round])
		latencies = append(latencies, s.latencies...)
	}
	return score{
		name:        e.name,
		target:      e.target,
		rounds:      len(samples),
		cost:        quantile(costs, 0.5),
		allocations: quantile(allocations, 0.5),
		runs:        quantile(runs, 0.5),
		bytes:       quantile(bytes, 0.5),
		ratio:       quantile(ratios, 0.5),
		low:         quantile(ratios, 0.25),
		high:        quantile(ratios, 0.75),
		p50:         quantile(latencies, 0.5),
		p99:         quantile(latencies, 0.99),
	}
}

// quantile sorts values and returns the one nearest to that share of the way through, or zero if there are none.
func quantile[T cmp.Ordered](values []T, share float64) (value T) {
	slices.Sort(values)
	if len(values) > 0 {
		value = values[int(share*float64(len(values)-1)+0.5)]
	}
	return value
}
