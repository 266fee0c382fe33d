// Package api is the task board's backend: its procedures, and the steps in front of them.
package api

import (
	"time"

	"github.com/go-playground/validator/v10/non-standard/validators"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/examples/taskboard/store"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

// Services holds the clients of the upstream services.
type Services struct {
	Calendar, Builds *client.Client
}

type server struct {
	Services
	data     store.Store
	activity *pubsub.Topic[Entry]
	app      *router.Router
}

// New returns the board's router. It makes no call to a store or a service.
func New(stores Stores, services Services, opts ...router.Option) (*router.Router, error) {
	s := &server{
		Services: services,
		data:     stores.Data,
		activity: pubsub.NewTopic[Entry]("activity", pubsub.WithBroker(stores.Events)),
	}
	var err error
	s.app, err = router.New(s.tree(stores.Rates), append([]router.Option{
		router.WithMiddleware(middleware.Log()),
		router.WithIdempotencyStore(stores.Idempotency),
		router.WithSubscribeHeaders(userHeader),
		router.WithRule("notblank", "must not be blank", validators.NotBlank),
		router.WithRule("thiscentury", "must be in the years 2000 to 2099", inThisCentury),
	}, opts...)...)
	return s.app, err
}

func (s *server) tree(rates middleware.RateStore) router.Tree {
	// Each builder adds to the one before it, and steps run in that order. So the
	// first limit counts by address, and the second, after the sign-in, by user.
	public := procedure.New().Use(serverTiming, middleware.Timeout(5*time.Second))
	throttled := public.Use(middleware.RateLimit(10, time.Minute,
		middleware.WithStore("sign-in", rates), middleware.WithFailClosed()))
	viewer := procedure.Extend(public, middleware.Cookie(cookieName, s.findSession)).
		Use(middleware.RateLimit(600, time.Minute, middleware.WithStore("user", rates)))
	member := viewer.Use(middleware.RequireRole(string(Member), string(Admin)))
	admin := viewer.Use(middleware.RequireRole(string(Admin)))

	about := procedure.WithDescription
	once := procedure.WithIdempotency()
	return router.Tree{
		"team": procedure.Query(public, getTeam, about("The team's name and people."),
			procedure.WithCache(procedure.CachePolicy{Public: true, MaxAge: 5 * time.Minute})),
		"overview": procedure.Query(viewer, s.overview,
			about("The next release and the latest build. A part is null while its service is down.")),
		"session": router.Tree{
			"me": procedure.Query(viewer, me, about("Who is signed in.")),
			"signIn": procedure.Mutation(throttled, s.signIn,
				about("Checks a password, and sets the session's cookie.")),
			"signOut": procedure.Mutation(viewer, s.signOut, about("Ends this session.")),
		},
		"board": router.Tree{
			"get": procedure.Query(viewer, s.getBoard, about("Every task.")),
			"live": procedure.Subscription(viewer, pubsub.SharedLive(s.boardOf, s.loadBoard, s.boardKeys),
				about("Every task, now and after each change.")),
		},
		"tasks": router.Tree{
			"create": procedure.Mutation(member, s.createTask, once, about("Adds a task to the first column.")),
			"edit": procedure.Mutation(member, s.editTask, once, procedure.WithErrors(errNoTask),
				about("Changes the fields that are sent. Null clears the assignee or the due date.")),
			"move": procedure.Mutation(member, s.moveTask, once, procedure.WithErrors(errNoTask, errColumnFull, errOverbooked),
				about("Puts a task in another column.")),
			"delete": procedure.Mutation(admin, s.deleteTask, once, procedure.WithErrors(errNoTask),
				about("Removes a task for good. For admins only.")),
		},
		"activity": router.Tree{
			"list": procedure.Query(viewer, s.listActivity,
				about("What has happened, newest first, a page at a time.")),
			"watch": procedure.Subscription(viewer, s.watchActivity, procedure.WithPositions(),
				about("Each change as it happens.")),
		},
	}
}
