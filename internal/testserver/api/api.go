// Package api is the test server's router and mounts. Go tests import it to run that server in process.
package api

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

// Stores says where shared state lives. A nil field means memory.
type Stores struct {
	Broker      pubsub.Broker
	Rates       middleware.RateStore
	Idempotency router.IdempotencyStore
}

// server holds the state of one router.
type server struct {
	running  atomic.Int64
	counters counters
	chat     chat
	boards   boards
	uploads  uploads
}

// New returns a router with state of its own.
func New(stores Stores, opts ...router.Option) (*router.Router, error) {
	opts = append(opts, router.WithOrigins("https://app.example"), router.WithCredentials())
	opts = append(opts, router.WithSubscribeHeaders(tenantHeader))
	if stores.Idempotency != nil {
		opts = append(opts, router.WithIdempotencyStore(stores.Idempotency))
	}
	if stores.Rates == nil {
		stores.Rates = middleware.NewMemoryRateStore(16 << 20)
	}
	if stores.Broker == nil {
		stores.Broker = pubsub.NewMemoryBroker(64 << 20)
	}
	s := &server{}
	s.chat.rooms = pubsub.NewTopic[Message]("chat", pubsub.WithBroker(stores.Broker))
	s.counters.changes = pubsub.NewTopic[procedure.None]("counter", pubsub.WithBroker(stores.Broker))
	s.boards.changes = pubsub.NewTopic[procedure.None]("board", pubsub.WithBroker(stores.Broker))
	return router.New(s.tree(stores), opts...)
}

func (s *server) tree(stores Stores) router.Tree {
	public := procedure.New()
	auth := middleware.BearerOrCookie("session", findAccount)
	signedIn := procedure.Extend(public, auth)
	anyone := procedure.Extend(public, middleware.Optional(auth)).Plain()
	counted := public.Use(s.count)
	testKey := middleware.WithKey(func(_ context.Context, call *procedure.Call) string {
		return call.Header().Get("X-Test-Key")
	})
	byKey := middleware.RateLimit(5, time.Minute, middleware.WithStore("byKey", stores.Rates), testKey)
	byAddress := middleware.RateLimit(5, time.Minute, middleware.WithStore("byAddress", stores.Rates))
	large := procedure.WithMaxUpload(2 << 30)
	cached := procedure.WithCache(procedure.CachePolicy{Public: true, MaxAge: time.Minute})

	return router.Tree{
		"health":  procedure.Query(public, health),
		"nothing": procedure.Query(public, echo[procedure.None]),
		"echo":    procedure.Query(public, echo[any]),
		"text": router.Tree{
			"echo":   procedure.Query(public, echo[Text]),
			"tally":  procedure.Query(public, echo[Tally]),
			"length": procedure.Query(public, textLength),
		},
		"shapes": router.Tree{"echo": procedure.Query(public, echo[Shapes])},
		"users": router.Tree{
			"get":    procedure.Query(public, getUser, cached, procedure.WithErrors(errNoUser)),
			"list":   procedure.Query(public, listUsers),
			"create": procedure.Mutation(public, createUser, procedure.WithErrors(errEmailTaken)),
			"patch":  procedure.Mutation(public, patchUser),
			"page":   procedure.Query(public, pageUsers),
			"replay": procedure.Subscription(counted, replayUsers, procedure.WithPositions()),
		},
		"orders":  router.Tree{"place": procedure.Mutation(public, placeOrder)},
		"account": router.Tree{"me": procedure.Query(signedIn, me)},
		"v1": router.Tree{"admin": router.Tree{
			"stats": procedure.Query(signedIn.Use(middleware.RequireRole("admin")).Plain(), adminStats),
		}},
		"limited": router.Tree{
			"byKey":     procedure.Query(public.Use(byKey), health),
			"byAddress": procedure.Query(public.Use(byAddress), health),
		},
		"fail": router.Tree{
			"internal": procedure.Query(public, failInternal),
			"panic":    procedure.Query(public, failPanic),
			"code":     procedure.Query(public, failCode),
		},
		"slow": router.Tree{"wait": procedure.Query(counted.Use(middleware.Timeout(2*time.Second)), wait)},
		"counter": router.Tree{
			"add":  procedure.Mutation(anyone, s.counters.add, procedure.WithIdempotency()),
			"get":  procedure.Query(public, s.counters.get),
			"live": procedure.Subscription(counted, pubsub.Live(s.counters.get, s.counters.keys)),
		},
		"chat": router.Tree{
			"send":     procedure.Mutation(public, s.chat.send),
			"flood":    procedure.Mutation(public, s.chat.flood),
			"repeat":   procedure.Mutation(public, s.chat.repeat),
			"messages": procedure.Subscription(counted, s.chat.messages, procedure.WithPositions()),
		},
		"ticks": router.Tree{
			"count":   procedure.Subscription(counted, countTicks),
			"forever": procedure.Subscription(counted, foreverTicks),
			"fail":    procedure.Subscription(counted, failTicks),
			"panic":   procedure.Subscription(counted, panicTicks),
			"private": procedure.Subscription(signedIn.Use(s.count).Plain(), privateTicks),
		},
		"greeter": procedure.Service[Greeter](public, greeter{}),
		"answers": router.Tree{"ask": procedure.StreamingMutation(counted, s.ask)},
		"files": router.Tree{
			"upload":  procedure.Mutation(anyone, s.uploads.attach, procedure.WithIdempotency(), large),
			"avatar":  procedure.Mutation(public, s.uploads.avatar),
			"get":     procedure.Query(public, s.uploads.get),
			"bytes":   procedure.Query(public, downloadBytes),
			"csv":     procedure.Query(counted, downloadCSV),
			"image":   procedure.Query(public, downloadImage),
			"private": procedure.Query(signedIn.Plain(), downloadImage),
		},
		"payments": router.Tree{"echo": procedure.Mutation(public, echo[Checkout])},
		"tenant": router.Tree{
			"get":   procedure.Query(public, getTenant),
			"watch": procedure.Subscription(counted, watchTenant),
		},
		"board": router.Tree{
			"set":  procedure.Mutation(public, s.boards.set),
			"get":  procedure.Query(public, s.boards.get),
			"live": procedure.Subscription(counted, pubsub.Live(s.boards.get, s.boards.keys)),
		},
		"debug": router.Tree{
			"stats":       procedure.Query(public, s.stats),
			"allocations": procedure.Query(public, allocations),
		},
	}
}
