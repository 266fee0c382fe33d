package stress_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
)

var soakFor = flag.Duration("soak", 3*time.Second, "how long TestSoak runs")

// A soak is a crowd of clients around one server. Each round returns an error only for what a client like it must not see.
type soak struct {
	*server
	http   *http.Client
	client *client.Client // on http; the server's own keeps one connection for taking measurements
	over   <-chan struct{}
}

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

func (s *soak) call(ctx context.Context, r *rand.Rand) error {
	p := pick(r, slices.Concat(calls, shapedCalls))
	status, reply, err := s.fetch(ctx, s.http, p)
	if err == nil && (status != http.StatusOK || !strings.Contains(reply, p.want)) {
		return fmt.Errorf("%s: %d %q", p.path, status, reply)
	}
	return err
}

func (s *soak) subscribe(ctx context.Context, p protocol, times int) error {
	socket, err := s.dial(ctx, p)
	if err != nil {
		return err
	}
	defer socket.vanish()
	for id := 0; id < times && err == nil; id++ {
		if err = socket.send(p.start(id, false)); err == nil {
			err = socket.await(p.third)
		}
	}
	return err
}

func (s *soak) steady(ctx context.Context, r *rand.Rand) error {
	return s.subscribe(ctx, pick(r, protocols), 50)
}

// storm connects 200 clients at once, as after a restart.
func (s *soak) storm(ctx context.Context, r *rand.Rand) (err error) {
	errs := make(chan error)
	for range 200 {
		p := pick(r, protocols)
		go func() { errs <- s.subscribe(ctx, p, 1) }()
	}
	for range 200 {
		if failed := <-errs; failed != nil {
			err = failed
		}
	}
	s.pause(time.Second)
	return err
}

// resume publishes to a room, and reads the message on a new subscription from the last position.
func (s *soak) resume(ctx context.Context, r *rand.Rand) error {
	room := map[string]any{"room": "soak"}
	text, position := strconv.Itoa(r.Int()), ""
	attached, detach := context.WithCancel(ctx)
	defer detach()
	for range client.Subscribe[any](attached, s.client, "chat.messages", room, client.WithOnPosition(func(p string) { position = p; detach() })) {
		break
	}
	if _, err := client.Mutate[any](ctx, s.client, "chat.send", map[string]any{"room": "soak", "text": text}); err != nil {
		return err
	}
	for message, err := range client.Subscribe[map[string]string](ctx, s.client, "chat.messages", room, client.WithLastEventID(position)) {
		if err == nil && message["text"] != text {
			err = fmt.Errorf("resumed at %q, not %q", message["text"], text)
		}
		s.pause(250 * time.Millisecond) // so that what the room keeps is small beside any leak
		return err
	}
	return fmt.Errorf("the subscription ended")
}

// edit changes a row of a live query that it has just joined, and waits for the patched result.
func (s *soak) edit(ctx context.Context, r *rand.Rand) error {
	board := api.BoardKey{Key: "soak"}
	change := api.SetRow{Key: board.Key, ID: 1 + r.IntN(100), Text: strconv.Itoa(r.Int())}
	for result, err := range client.Subscribe[api.Board](ctx, s.client, "board.live", board) {
		if err != nil {
			return err
		}
		if result.Rows[change.ID-1].Text == change.Text {
			return nil
		}
		if _, err := client.Mutate[any](ctx, s.client, "board.set", change); err != nil {
			return err
		}
	}
	return errors.New("the subscription ended")
}

// abandon starts an upload that is large enough to reach the disk, and breaks it off.
func (s *soak) abandon(ctx context.Context, r *rand.Rand) error {
	gaveUp := errors.New("the sender gave up")
	body := io.MultiReader(bytes.NewReader(make([]byte, r.IntN(4<<20))), iotest.ErrReader(gaveUp))
	input := struct {
		Files []procedure.File `json:"files"`
	}{Files: []procedure.File{{Name: "part.bin", Body: body}}}
	_, err := client.Mutate[any](ctx, s.client, "files.upload", input)
	if !errors.Is(err, gaveUp) {
		return fmt.Errorf("an upload that broke off ended with: %w", err)
	}
	s.pause(50 * time.Millisecond)
	return nil
}

// flooded asks for a flood, reads none of it, and hangs up after a while.
func (s *soak) flooded(longest time.Duration) func(context.Context, *rand.Rand) error {
	return func(ctx context.Context, r *rand.Rand) error {
		wait := time.Duration(r.Int64N(int64(longest)))
		if r.IntN(2) == 0 {
			p := pick(r, slices.Concat(floods, shapedFloods))
			response, err := s.post(ctx, s.http, p, strings.NewReader(p.body))
			if err != nil {
				return err
			}
			s.pause(wait)
			return response.Body.Close()
		}
		p := pick(r, protocols)
		socket, err := s.dial(ctx, p)
		if err != nil {
			return err
		}
		defer socket.vanish()
		defer s.pause(wait)
		return socket.send(p.start(1, true))
	}
}

// garble sends a good request and a good message with one byte changed and the end cut off. Neither may be the server's fault.
func (s *soak) garble(ctx context.Context, r *rand.Rand) error {
	spoil := func(text string) string {
		const kept = 3 // Volex's method index is among these, and another might name one that fails on purpose
		spoilt := []byte(text[:max(len(text)-r.IntN(2), kept+1)])
		spoilt[kept+r.IntN(len(spoilt)-kept)] = byte(r.Uint32())
		return string(spoilt)
	}
	p := pick(r, slices.Concat(calls, shapedCalls))
	p.body = spoil(p.body)
	status, reply, err := s.fetch(ctx, s.http, p)
	if err != nil {
		return err
	}
	if status >= 500 {
		return fmt.Errorf("%s with %q: %d %q", p.path, p.body, status, reply)
	}
	protocol := pick(r, protocols)
	socket, err := s.dial(ctx, protocol)
	if err != nil {
		return err
	}
	defer socket.vanish()
	return socket.send(spoil(protocol.start(1, false)))
}

func (s *soak) pause(d time.Duration) {
	select {
	case <-time.After(d):
	case <-s.over:
	}
}

func TestSoak(t *testing.T) {
	server := startServer(t)
	before := server.usage(t)
	running, stop := context.WithTimeout(t.Context(), *soakFor)
	defer stop()
	shared := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 16}}
	native, err := client.New("http://"+server.addr+"/api/rpc", client.WithHTTPClient(shared))
	require.NoError(t, err)
	s := &soak{server: server, http: shared, client: native, over: running.Done()}

	crowd := []struct {
		name    string
		clients int
		round   func(context.Context, *rand.Rand) error
		rounds  atomic.Int64
	}{
		{name: "HTTP calls and streams", clients: 4, round: s.call},
		{name: "sockets with 50 subscriptions", clients: 2, round: s.steady},
		{name: "resumes", clients: 1, round: s.resume},
		{name: "edits of a live query", clients: 1, round: s.edit},
		{name: "uploads that break off", clients: 1, round: s.abandon},
		{name: "storms of 200 connections", clients: 1, round: s.storm},
		{name: "clients that stall", clients: 6, round: s.flooded(20 * time.Second)},
		{name: "clients that vanish", clients: 2, round: s.flooded(200 * time.Millisecond)},
		{name: "pairs of garbled inputs", clients: 1, round: s.garble},
	}
	var wg sync.WaitGroup
	for i := range crowd {
		for n := range crowd[i].clients {
			wg.Go(func() {
				for kind, r := &crowd[i], rand.New(rand.NewPCG(uint64(i), uint64(n))); running.Err() == nil; kind.rounds.Add(1) {
					ctx, cancel := context.WithTimeout(t.Context(), 2*testkit.Patience)
					if !assert.NoError(t, kind.round(ctx, r), kind.name) {
						stop()
					}
					cancel()
				}
			})
		}
	}
	wg.Wait()
	require.NoError(t, s.client.Close())
	s.http.CloseIdleConnections()
	for i := range crowd {
		t.Logf("%d %s", crowd[i].rounds.Load(), crowd[i].name)
	}

	var after usage
	settled := assert.Eventually(t, func() bool {
		after = s.usage(t)
		return after.Running == 0 && after.Goroutines <= before.Goroutines && after.Files <= before.Files
	}, 2*testkit.Patience, 100*time.Millisecond)
	t.Logf("before %+v, after %+v, peak resident memory %s", before, after, s.peak(t))
	require.True(t, settled)
	assert.Less(t, after.HeapBytes, before.HeapBytes+4<<20, "the runtime keeps a record of each goroutine that ran at once, and the room its messages")
}
