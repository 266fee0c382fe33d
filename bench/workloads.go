package main

import (
	"fmt"
	"strconv"
	"time"
)

func goPeer(name, dir string, calls dialect, events channel) program {
	return program{name: name, build: "servers/" + dir, calls: calls, events: events, allocations: "/allocations"}
}

func (p program) speaking(name string, calls dialect) program {
	p.name, p.calls = name, calls
	return p
}

var (
	treerpc = program{
		name: "treerpc", build: "../internal/testserver",
		calls: native, events: nativeChannel, allocations: "/api/rpc?path=debug.allocations",
	}
	floor      = goPeer("floor", "floor", constant, channel{})
	byHand     = goPeer("by hand", "byhand", rest, channel{})
	huma       = goPeer("huma", "huma", rest, channel{})
	connect    = goPeer("connect-go", "connect", connectJSON, channel{})
	node       = program{name: "tRPC on Node", args: []string{"servers/trpc/server.js"}, calls: trpc}
	naive      = goPeer("naive", "naive", dialect{}, naiveChannel)
	centrifuge = goPeer("centrifuge", "centrifuge", dialect{}, centrifugeChannel)
	tuned      = centrifuge.named("centrifuge, tuned", "-tuned")
	dialectal  = treerpc.speaking("treerpc, tRPC dialect", trpc)
)

func each(measure func(program) entry, programs ...program) (entries []entry) {
	for _, p := range programs {
		entries = append(entries, measure(p))
	}
	return entries
}

func contests() []contest {
	return []contest{
		calls(usersGet, 1.3),
		calls(ordersPlace, 2.3),
		calls(usersList, 2.1),
		batches(usersGet),
		batches(ordersPlace),
		batches(usersList),
		fanOut(100, 1, 0, centrifuge, treerpc),
		fanOut(1000, 1, 0.9, centrifuge, treerpc, tuned, naive),
		fanOut(10_000, 1, 0, centrifuge, treerpc),
		fanOut(100, 100, 0, centrifuge, treerpc),
		fanOut(1000, 100, 0.55, centrifuge, treerpc, tuned, naive),
		fanOut(10_000, 100, 0, centrifuge, treerpc),
		{"memory", "5,000 idle subscribers", memoryTable,
			each(func(p program) entry { return idling(p, 5000) }, centrifuge, treerpc, tuned, naive), 0.8},
		{"routes", "one call to each in turn", growthTable, []entry{routes(10), routes(10_000)}, 0},
		{"cores/call", ordersPlace.title, growthTable,
			each(func(p program) entry { return calling(p, false, ordersPlace) }, treerpc, treerpc.onTwoCores(), byHand, byHand.onTwoCores()), 0},
		{"cores/events", "1,000 subscribers, one at a time", growthTable,
			each(func(p program) entry { return fanning(p, 1000, 1, 0) }, treerpc, treerpc.onTwoCores(), centrifuge, centrifuge.onTwoCores()), 0},
		{"redis", "10 subscribers", relayTable, []entry{
			relaying(treerpc, 10, false), relaying(treerpc, 10, true), relaying(centrifuge, 10, false), relaying(centrifuge, 10, true),
		}, 0},
	}
}

func calls(c call, target float64) contest {
	measure := func(p program) entry { return calling(p, true, c) }
	return contest{"call/" + c.path, c.title, callTable, each(measure, floor, treerpc, byHand, huma, connect, dialectal, node), target}
}

func batches(c call) contest {
	measure := func(p program) entry { return calling(p.speaking(p.name, trpcBatch), false, c) }
	return contest{"batch/" + c.path, c.title, batchTable, each(measure, node, dialectal), 0}
}

func fanOut(subscribers, burst int, target float64, programs ...program) contest {
	name, manner, interval := "single", "one at a time", time.Duration(0)
	switch {
	case burst > 1:
		name, manner = "burst", fmt.Sprint("bursts of ", burst)
	case target > 0:
		interval = 25 * time.Millisecond
	}
	measure := func(p program) entry { return fanning(p, subscribers, burst, interval) }
	return contest{
		fmt.Sprintf("events/%s/%d", name, subscribers), thousands(subscribers) + " subscribers, " + manner,
		eventTable, each(measure, programs...), target,
	}
}

// routes calls every procedure of a router in turn, so that a large one gets no help from the processor's cache.
func routes(size int) entry {
	all := make([]call, size)
	for i := range all {
		all[i] = usersGet
		all[i].path = fmt.Sprintf("b%d.p%d", i/10, i%10)
	}
	name := "treerpc, " + thousands(size) + " procedures"
	return calling(goPeer(name, "routes", native, channel{}).named(name, "-procedures", strconv.Itoa(size)), false, all...)
}
