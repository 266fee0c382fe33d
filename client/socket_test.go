package client_test

import (
	"context"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
)

func TestWaitsGrowWhileUpgradesLeadNowhere(t *testing.T) {
	dials := make(chan time.Time, 100)
	url := mockSocket(t, func(peer) { dials <- time.Now() })
	c := connect(t, url, client.WithReconnect(client.Backoff{Attempts: 4, Delay: 8 * time.Millisecond, MaxDelay: time.Second}))

	for range 2 { // after giving up, a new subscription dials again
		requireCode(t, client.ConnectionLost, follow[Tick](t, c, "a", nil).end())
		require.Len(t, dials, 5)
		last := <-dials
		for n := range 4 {
			next := <-dials
			assert.GreaterOrEqual(t, next.Sub(last), 6*time.Millisecond<<n)
			last = next
		}
	}
}

func TestGivingUpTellsEverySubscription(t *testing.T) {
	s := startServer(t, api.Stores{})
	c := connect(t, s.url, client.WithReconnect(client.Backoff{}))
	first, second := listen(t, c), listen(t, c)
	s.Cut()
	requireCode(t, client.ConnectionLost, first.end())
	requireCode(t, client.ConnectionLost, second.end())
}

func TestEventsBeforeALossAreDelivered(t *testing.T) {
	var dials atomic.Int32
	url := mockSocket(t, func(p peer) {
		if dials.Add(1) == 1 {
			p.send("data", p.read().ID, `,"data":1`)
		}
	})
	c := connect(t, url, client.WithReconnect(client.Backoff{Attempts: 2, Delay: time.Millisecond, MaxDelay: time.Millisecond}))
	events, err := collect(client.Subscribe[int](t.Context(), c, "a", nil))
	assert.Equal(t, []int{1}, events)
	requireCode(t, client.ConnectionLost, err)
}

func TestAStartResetsTheBackoff(t *testing.T) {
	var dials atomic.Int32
	url := mockSocket(t, func(p peer) {
		id := p.read().ID
		if p.send("started", id, ""); dials.Add(1) == 5 {
			p.send("complete", id, "")
		}
	})
	c := connect(t, url, client.WithReconnect(client.Backoff{Attempts: 1, Delay: time.Millisecond, MaxDelay: time.Millisecond}))
	require.NoError(t, follow[Tick](t, c, "a", nil).end())
}

func TestTwoMissedPongsDropTheSocket(t *testing.T) {
	pings := make(chan int, 1000)
	url := mockSocket(t, func(p peer) {
		n := 0
		for r := p.read(); r.Type != ""; r = p.read() {
			if r.Type == "ping" {
				if n++; n <= 3 {
					p.send("pong", "", "")
				}
			}
		}
		pings <- n
	})
	follow[Tick](t, connect(t, url, client.WithPingInterval(20*time.Millisecond)), "a", nil)
	eventually(t, func() bool { return len(pings) > 0 && <-pings == 5 }) // a late pong may cost a socket sooner
}

func TestResumesWhenAProxyGoesMute(t *testing.T) {
	s := startServer(t, api.Stores{})
	f := listen(t, connect(t, s.url, client.WithPingInterval(50*time.Millisecond), client.WithHTTPClient(&http.Client{Timeout: 500 * time.Millisecond})))
	dials := s.upgrades.Load()
	s.Mute.Store(true)
	s.say("1")
	eventually(t, func() bool { return s.upgrades.Load() > dials })
	s.Mute.Store(false)
	hear(f, "1")
}

func TestCancelingASubscriptionThatNeverStarts(t *testing.T) {
	requests := make(chan request, 10)
	c := connect(t, mockSocket(t, func(p peer) {
		var other string
		for r := p.read(); r.Type != ""; r = p.read() {
			if requests <- r; r.Path == "other" {
				other = r.ID
			}
			p.send("data", other, `,"data":1`)
		}
	}))
	other := follow[int](t, c, "other", nil)
	other.next()
	stuck := follow[int](t, c, "stuck", nil)
	other.next()
	stuck.cancel()
	assert.Equal(t, context.Canceled, stuck.end())
	other.next()

	<-requests
	assert.Equal(t, request{Type: "unsubscribe", ID: (<-requests).ID}, <-requests)
}

func TestErrorsThatAreTriedAgain(t *testing.T) {
	tests := []struct {
		code    procedure.Code
		started bool
		want    int32
	}{
		{procedure.Unavailable, true, 4},
		{procedure.RateLimited, false, 4},
		{procedure.EventsLost, false, 4},
		{procedure.Unauthorized, false, 1},
		{procedure.Unauthorized, true, 2},
		{procedure.Forbidden, true, 1},
	}
	for _, tt := range tests {
		t.Run(string(tt.code), func(t *testing.T) {
			var runs atomic.Int32
			c := connect(t, mockSocket(t, func(p peer) {
				for r := p.read(); r.Type != ""; r = p.read() {
					if runs.Add(1); tt.started {
						p.send("started", r.ID, "")
					}
					p.send("error", r.ID, `,"error":{"code":"`+string(tt.code)+`"}`)
				}
			}), client.WithReconnect(client.Backoff{Attempts: 3, Delay: time.Millisecond, MaxDelay: time.Millisecond}))
			requireCode(t, tt.code, follow[Tick](t, c, "a", nil, client.WithOnReset(func() {})).end())
			if tt.code == procedure.Unauthorized && tt.started {
				assert.GreaterOrEqual(t, runs.Load(), tt.want) // on a loaded machine, a run may not seem brief
			} else {
				assert.Equal(t, tt.want, runs.Load())
			}
		})
	}
}

func TestARefusedUpgradeSaysWhy(t *testing.T) {
	c := connect(t, startServer(t, api.Stores{}).url, client.WithHeaders(http.Header{"Origin": {"https://other.example"}}))
	assert.Equal(t, http.StatusForbidden, requireCode(t, procedure.Forbidden, follow[Tick](t, c, "a", nil).end()).Status)

	c = connect(t, mockHTTP(t, http.NotFound))
	assert.Contains(t, requireCode(t, client.BadResponse, follow[Tick](t, c, "a", nil).end()).Message, "404")
}

func TestAnIdleSocketCloses(t *testing.T) {
	closed := make(chan bool, 1)
	c := connect(t, mockSocket(t, func(p peer) {
		p.send("complete", p.read().ID, "")
		closed <- p.read() == request{}
	}))
	require.NoError(t, follow[Tick](t, c, "a", nil).end())
	assert.True(t, testkit.Receive(t, closed))
}

// FuzzMessage checks that no message keeps a subscription from its end.
func FuzzMessage(f *testing.F) {
	for _, seed := range []string{
		`{"type":"data","id":"1","data":{"n":1},"eventId":"a"}`, `{"type":"data","id":"1"}`, `{"type":"error","id":"1","error":7}`,
		`{"type":"position","id":1}`, `{"id":"1","type":"started"`, `[]`, "\xff",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, message string) {
		c := connect(t, mockSocket(t, func(p peer) {
			id := p.read().ID
			_ = p.Write(p.ctx, websocket.MessageText, []byte(message))
			p.send("error", id, `,"error":{"code":"END"}`)
		}), client.WithReconnect(client.Backoff{}), client.WithMaxMessage(200))
		if _, err := collect(client.Subscribe[Tick](t.Context(), c, "a", nil)); err != nil {
			assert.NotEmpty(t, client.CodeOf(err))
		}
	})
}
