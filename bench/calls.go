package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	warmUpCalls  = 10_000               // so that JavaScript engines have compiled what they run
	connections  = 32                   // that load a server at once
	callInterval = 2 * time.Millisecond // between the calls whose latency is taken
)

// calling measures p on the calls, which it makes in turn. With timed it takes latencies too.
func calling(p program, timed bool, calls ...call) entry {
	return entry{name: p.name, open: func(ctx context.Context, l *lab) (sampler, error) {
		server, err := l.start(ctx, p)
		if err != nil {
			return nil, err
		}
		requests := make([]request, len(calls))
		for i, c := range calls {
			requests[i] = p.calls.request(c).signed(c.token)
		}
		if err := server.verify(calls[len(calls)-1]); err != nil {
			return nil, err
		}
		for made := 0; made < warmUpCalls; {
			n, err := server.saturate(requests, l.slice)
			if err != nil {
				return nil, err
			}
			made += n
		}
		return func() (sample, error) {
			s, err := server.meter(func() (int, error) { return server.saturate(requests, l.slice) })
			if err == nil && timed {
				s.latencies, err = server.timeCalls(requests[0], int(l.slice/callInterval))
			}
			return s, errors.Join(err, server.settle())
		}, nil
	}}
}

// verify checks the server's reply to c, and for an order that it refuses each invalid one.
func (p *process) verify(c call) error {
	reply, err := p.once(p.calls.request(c).signed(c.token))
	if err != nil {
		return err
	}
	if p.calls.lines {
		reply = asArray(reply)
	}
	result, err := json.Marshal(c.want)
	var got, want any
	if err := errors.Join(err, json.Unmarshal(reply, &got), json.Unmarshal([]byte(p.calls.wrap(string(result))), &want)); err != nil {
		return err
	}
	if !reflect.DeepEqual(got, want) {
		return fmt.Errorf("the reply is %.300s, but should carry %.300s", reply, result)
	}
	if p.calls.unchecked {
		return nil
	}
	if c.token != "" {
		_, err := p.once(p.calls.request(c).signed("wrong"))
		if refusal, _ := errors.AsType[statusError](err); refusal.status != http.StatusUnauthorized {
			return errors.Join(errors.New("a wrong token is not refused"), err)
		}
	}
	if !c.mutation {
		return nil
	}
	for fault, input := range invalidOrders {
		if p.calls.size > 1 && len(input) > 100<<10 {
			continue // a batch of these is over the size limit
		}
		c.input = input
		_, err := p.once(p.calls.request(c))
		refusal, _ := errors.AsType[statusError](err)
		if refusal.status != http.StatusBadRequest && refusal.status != http.StatusUnprocessableEntity {
			return errors.Join(fmt.Errorf("an order with %s is not refused as invalid", fault), err)
		}
	}
	return nil
}

// asArray makes a JSON array of a batch's lines. Each starts with its index, so sorting puts them in order.
func asArray(reply []byte) []byte {
	lines := strings.Split(strings.TrimSpace(string(reply)), "\n")
	slices.Sort(lines)
	return []byte("[" + strings.Join(lines, ",") + "]")
}

// saturate sends the requests in turn as fast as they are answered, and returns how many calls that made.
func (p *process) saturate(requests []request, d time.Duration) (int, error) {
	var sent atomic.Int64
	var group errgroup.Group
	end := time.Now().Add(d)
	for range connections {
		group.Go(func() error {
			c, err := p.dial()
			if err != nil {
				return err
			}
			defer c.Close()
			for more := true; more; more = err == nil && time.Now().Before(end) {
				_, err = c.do(requests[int(sent.Add(1))%len(requests)])
			}
			return err
		})
	}
	err := group.Wait()
	return int(sent.Load()) * p.calls.size, err
}

// timeCalls returns the latencies of n requests at a fixed rate.
func (p *process) timeCalls(r request, n int) (latencies []time.Duration, err error) {
	c, err := p.dial()
	if err != nil {
		return nil, err
	}
	defer c.Close()
	if _, err = c.do(r); err != nil { // the server has accepted the connection
		return nil, err
	}
	err = pace(n, callInterval, func(start time.Time) error {
		_, err := c.do(r)
		latencies = append(latencies, time.Since(start))
		return err
	})
	return latencies, err
}
