package main

import (
	"context"
	"errors"
	"time"
)

// fanning measures p delivering bursts of events to subscribers. With an interval it takes latencies too.
func fanning(p program, subscribers, burst int, interval time.Duration) entry {
	return entry{name: p.name, open: func(ctx context.Context, l *lab) (sampler, error) {
		server, err := l.start(ctx, p)
		if err != nil {
			return nil, err
		}
		a, err := l.gather(ctx, server, server, subscribers, burst)
		return func() (sample, error) {
			s, err := server.meter(func() (int, error) { return a.flood(l.slice) })
			if err == nil && interval > 0 {
				s.latencies, err = a.timeDeliveries(int(l.slice/interval)+1, interval)
			}
			return s, errors.Join(err, server.settle())
		}, err
	}}
}

// idling measures the resident memory that each subscriber adds to a new process of p.
func idling(p program, subscribers int) entry {
	return entry{name: p.name, open: func(ctx context.Context, l *lab) (sampler, error) {
		return func() (sample, error) {
			ctx, stop := context.WithCancel(ctx)
			defer l.running.Wait()
			defer stop()
			server, err := l.start(ctx, p)
			if err != nil {
				return sample{}, err
			}
			before, err := server.resident()
			if err != nil {
				return sample{}, err
			}
			if _, err := l.gather(ctx, server, server, subscribers, 1); err != nil {
				return sample{}, err
			}
			after, err := server.resident()
			return sample{cost: (after - before) / float64(subscribers)}, err
		}, nil
	}}
}

const relayInterval = 5 * time.Millisecond

// relaying measures the median microseconds from a publish to its delivery: on one instance of p, or through Redis to a second.
func relaying(p program, subscribers int, redis bool) entry {
	name := p.name + ", one instance"
	if redis {
		name = p.name + ", through Redis"
	}
	return entry{name: name, open: func(ctx context.Context, l *lab) (_ sampler, err error) {
		if redis {
			addr, err := l.startRedis(ctx)
			if err != nil {
				return nil, err
			}
			p.args = append([]string{"-redis", addr}, p.args...)
		}
		server, err := l.start(ctx, p)
		source := server
		if err == nil && redis {
			source, err = l.start(ctx, p)
		}
		if err != nil {
			return nil, err
		}
		a, err := l.gather(ctx, server, source, subscribers, 1)
		return func() (sample, error) {
			latencies, err := a.timeDeliveries(int(l.slice/relayInterval)+1, relayInterval)
			return sample{cost: quantile(latencies, 0.5).Seconds() * 1e6, latencies: latencies}, err
		}, err
	}}
}
