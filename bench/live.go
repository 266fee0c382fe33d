package main

import (
	"context"
	"errors"
	"fmt"
)

func edit(string) request { return post("/edit", "{}") }

// liveChannel subscribes to one of the service's live queries. Each later message for it is a delivery.
func liveChannel(path string, patches bool) channel {
	return channel{
		url:        "/api/rpc",
		subscribe:  fmt.Sprintf(`{"type":"subscribe","id":"s1","path":%q,"patches":%t}`, path, patches),
		subscribed: `"type":"data"`,
		mark:       []byte(`"id":"s1"`),
		publish:    edit,
	}
}

var deltaChannel = channel{
	url:        "/subscribe",
	subscribe:  `{"id":1,"connect":{}}` + "\n" + `{"id":2,"subscribe":{"channel":"board","delta":"fossil"}}`,
	subscribed: `"id":2,"subscribe"`,
	mark:       []byte(`"push":`),
	publish:    edit,
}

// editing measures what one edit of a row costs p, while subscribers watch the list.
func editing(p program, subscribers int) entry {
	return entry{name: p.name, open: func(ctx context.Context, l *lab) (sampler, error) {
		server, err := l.start(ctx, p)
		if err != nil {
			return nil, err
		}
		a, err := l.gather(ctx, server, server, subscribers, 1)
		if err != nil {
			return nil, err
		}
		return func() (sample, error) { return sampleEdits(server, a, l) }, nil
	}}
}

func sampleEdits(server *process, a *audience, l *lab) (sample, error) {
	runsBefore, err := server.count("/runs")
	if err != nil {
		return sample{}, err
	}
	a.received.Store(0)
	var deliveries, edits int
	s, err := server.meter(func() (int, error) {
		var err error
		deliveries, err = a.flood(l.slice)
		edits = deliveries / len(a.conns)
		return edits, err
	})
	if err != nil {
		return sample{}, err
	}
	runsAfter, err := server.count("/runs")
	s.runs = (runsAfter - runsBefore) / float64(edits)
	s.bytes = float64(a.received.Load()) / float64(deliveries)
	return s, errors.Join(err, server.settle())
}
