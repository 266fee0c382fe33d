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
	const single = "1,000 subscribers, one at a time"
	idle := each(func(p program) entry { return idling(p, 5000) }, centrifuge, treerpc, tuned, naive)
	callCores := each(func(p program) entry { return calling(p, false, ordersPlace) }, treerpc, treerpc.onTwoCores(), byHand, byHand.onTwoCores())
	eventCores := each(func(p program) entry { return fanning(p, 1000, 1, 0) }, treerpc, treerpc.onTwoCores(), centrifuge, centrifuge.onTwoCores())
	relays := []entry{relaying(treerpc, 10, false), relaying(treerpc, 10, true), relaying(centrifuge, 10, false), relaying(centrifuge, 10, true)}
	return []contest{
		calls(usersGet, 1.3),
		calls(ordersPlace, 2.3),
		calls(usersList, 2.1),
		batches(usersGet),
		batches(ordersPlace),
		batches(usersList),
		{name: "events/single", title: single, table: eventTable, entries: fanOut(1, 50*time.Millisecond), target: 0.9},
		{name: "events/burst", title: "1,000 subscribers, bursts of 100", table: eventTable, entries: fanOut(100, 0), target: 0.55, slow: true},
		{name: "memory", title: "5,000 idle subscribers", table: memoryTable, entries: idle, target: 0.8, slow: true},
		{name: "subscribers/single", title: "events one at a time", table: growthTable, entries: crowds(1)},
		{name: "subscribers/burst", title: "events in bursts of 100", table: growthTable, entries: crowds(100), slow: true},
		{name: "routes", title: "`users.get` under each name in turn", table: growthTable, entries: []entry{routes(10), routes(10_000)}},
		{name: "cores/call", title: ordersPlace.title, table: growthTable, entries: callCores},
		{name: "cores/events", title: single, table: growthTable, entries: eventCores},
		{name: "redis", title: "10 subscribers", table: relayTable, entries: relays},
	}
}

func calls(c call, target float64) contest {
	entries := each(func(p program) entry { return calling(p, true, c) }, floor, treerpc, byHand, huma, connect, dialectal, node)
	return contest{name: "call/" + c.path, title: c.title, table: callTable, entries: entries, target: target}
}

func batches(c call) contest {
	entries := each(func(p program) entry { return calling(p.speaking(p.name, trpcBatch), false, c) }, node, dialectal)
	return contest{name: "batch/" + c.path, title: c.title, table: batchTable, entries: entries}
}

func fanOut(burst int, interval time.Duration) []entry {
	return each(func(p program) entry { return fanning(p, 1000, burst, interval) }, centrifuge, treerpc, tuned, naive)
}

func crowds(burst int) (entries []entry) {
	for _, size := range []int{100, 1000, 10_000} {
		entries = append(entries, fanning(treerpc.named("treerpc, "+thousands(size)+" subscribers"), size, burst, 0))
	}
	return entries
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
