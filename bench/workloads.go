package main

import (
	"fmt"
	"slices"
	"strconv"
	"time"
)

func goPeer(name, dir string, calls dialect, events channel) program {
	return program{name: name, build: "servers/" + dir, calls: calls, events: events, allocations: "/allocations"}
}

func (p program) speaking(name string, calls dialect) program {
	p.name = name
	p.calls = calls
	return p
}

func (p program) sending(events channel) program {
	p.events = events
	return p
}

const bunPath = "../node_modules/.bin/bun"

// stayWarm keeps V8 from shrinking a process that waits between its samples, which no busy server meets.
const stayWarm = "--no-memory-reducer"

var (
	treerpc = program{
		name: "treerpc", build: "../internal/testserver",
		calls: native, events: nativeChannel, allocations: "/api/rpc?path=debug.allocations",
	}
	floor       = goPeer("floor", "floor", constant, channel{})
	byHand      = goPeer("by hand", "byhand", rest, channel{})
	huma        = goPeer("huma", "huma", rest, channel{})
	connect     = goPeer("connect-go", "connect", connectJSON, channel{})
	withGoccy   = byHand.named("by hand, goccy/go-json", "-goccy")
	withHeaders = byHand.named("by hand, our headers", "-headers")
	node        = program{name: "tRPC on Node", runtime: "node", args: []string{stayWarm, "servers/js/trpc.js"}, calls: trpc}
	trpcOnBun   = program{name: "tRPC on Bun", runtime: bunPath, args: []string{"servers/js/trpc.js"}, calls: trpc}
	orpcOnBun   = program{name: "oRPC on Bun", runtime: bunPath, args: []string{"servers/js/orpc.js"}, calls: orpc}
	service     = goPeer("treerpc", "service", native, serviceChannel)
	detached    = service.named("treerpc, detached", "-detached")
	naive       = goPeer("naive", "naive", dialect{}, naiveChannel)
	centrifuge  = goPeer("centrifuge", "centrifuge", dialect{}, centrifugeChannel)
	tuned       = centrifuge.named("centrifuge, tuned", "-tuned")
	dialectal   = treerpc.speaking("treerpc, tRPC dialect", trpc)
)

func each(measure func(program) entry, programs ...program) (entries []entry) {
	for _, p := range programs {
		entries = append(entries, measure(p))
	}
	return entries
}

func contests() []contest {
	return slices.Concat(callContests(), eventContests(), growthContests())
}

func callContests() []contest {
	timed := func(p program) entry { return calling(p, true, ticketsList) }
	signedIn := each(timed, floor, service, byHand, withGoccy, withHeaders)
	nativeBatches := []entry{
		calling(floor.named("floor, one call"), false, usersGet),
		calling(treerpc.speaking("treerpc", nativeBatch), false, usersGet).within(0.42),
	}
	return []contest{
		calls(usersGet, 1.4),
		calls(ordersPlace, 1.7),
		calls(usersList, 1.75),
		{name: "call/tickets.list", title: ticketsList.title, table: callTable, entries: signedIn, charted: true},
		{name: "batch/native", title: "`users.get`, native batch", table: batchTable, entries: nativeBatches},
		batches(usersGet),
		batches(ordersPlace),
		batches(usersList),
	}
}

const loneEvents = "1,000 subscribers, one at a time"

func eventContests() []contest {
	const subscribers = 5000
	idle := []entry{
		idling(centrifuge, subscribers),
		idling(treerpc, subscribers).within(1.05),
		idling(detached, subscribers).within(0.75),
		idling(tuned, subscribers),
		idling(naive, subscribers),
	}
	relays := []entry{
		relaying(centrifuge, 10, true),
		relaying(treerpc, 10, true).within(1.3),
		relaying(centrifuge.named("centrifuge with history", "-history"), 10, true),
		relaying(centrifuge, 10, false),
		relaying(treerpc, 10, false),
	}
	const bursts = "1,000 subscribers, bursts of 100"
	return []contest{
		{name: "events/single", title: loneEvents, table: eventTable, entries: fanOut(1, 50*time.Millisecond, 0.92)},
		{name: "events/burst", title: bursts, table: eventTable, entries: fanOut(100, 0, 0.25), charted: true},
		live(100, 0, 0),
		live(1000, 1.0/30, slowRounds),
		live(10_000, 0, 3),
		{name: "memory", title: "5,000 idle subscribers", table: memoryTable, entries: idle, rounds: slowRounds, charted: true},
		{name: "redis", title: "10 subscribers", table: relayTable, entries: relays},
	}
}

func growthContests() []contest {
	order := func(p program) entry { return calling(p, false, ordersPlace) }
	callCores := each(order, treerpc, treerpc.onTwoCores(), byHand, byHand.onTwoCores())
	lone := func(p program) entry { return fanning(p, 1000, 1, 0) }
	eventCores := each(lone, treerpc, treerpc.onTwoCores(), centrifuge, centrifuge.onTwoCores())
	routers := []entry{routes(10), routes(10_000)}
	return []contest{
		{name: "subscribers/single", title: "events one at a time", table: growthTable, entries: crowds(1)},
		{name: "subscribers/burst", title: "events in bursts of 100", table: growthTable, entries: crowds(100)},
		{name: "routes", title: "`users.get` under each name in turn", table: growthTable, entries: routers},
		{name: "cores/call", title: ordersPlace.title, table: growthTable, entries: callCores},
		{name: "cores/events", title: loneEvents, table: growthTable, entries: eventCores},
	}
}

func calls(c call, target float64) contest {
	timed := func(p program) entry { return calling(p, true, c) }
	peers := each(timed, byHand, withGoccy, withHeaders, huma, connect, dialectal, node, trpcOnBun, orpcOnBun)
	entries := append([]entry{timed(floor), timed(treerpc).within(target)}, peers...)
	return contest{name: "call/" + c.path, title: c.title, table: callTable, entries: entries, charted: true}
}

func batches(c call) contest {
	batched := func(p program) entry { return calling(p.speaking(p.name, trpcBatch), false, c) }
	entries := each(batched, node, trpcOnBun, dialectal)
	return contest{name: "batch/" + c.path, title: c.title + ", tRPC batch", table: batchTable, entries: entries}
}

func fanOut(burst int, interval time.Duration, target float64) []entry {
	fan := func(p program) entry { return fanning(p, 1000, burst, interval) }
	return []entry{fan(centrifuge), fan(treerpc).within(target), fan(tuned), fan(naive)}
}

func live(subscribers int, target float64, rounds int) contest {
	query := func(name, path string, patches bool) entry {
		return editing(service.named(name).sending(liveChannel(path, patches)), subscribers)
	}
	entries := []entry{
		query("treerpc, Live without patches", "board.live", false),
		query("treerpc, Live", "board.live", true),
		query("treerpc, SharedLive", "board.shared", true).within(target),
		editing(centrifuge.named("centrifuge, deltas").sending(deltaChannel), subscribers),
	}
	return contest{
		name:    "live/" + strconv.Itoa(subscribers),
		title:   thousands(subscribers) + " subscribers",
		table:   liveTable,
		entries: entries,
		rounds:  rounds,
		apart:   subscribers > 1000,
	}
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
