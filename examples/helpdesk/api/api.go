// Package api is the help desk's backend: its procedures, and the steps in front of them.
package api

import (
	"time"

	"github.com/go-playground/validator/v10/non-standard/validators"

	"github.com/treerpc/treerpc/dialect/mcprpc"
	"github.com/treerpc/treerpc/examples/helpdesk/db"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/postgres"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
	"github.com/treerpc/treerpc/wiretype/pgxtypes"
)

// With these, sqlc's rows are results as they are, and the frontend's types are true.
func init() {
	pgxtypes.Register()
	wiretype.Enum(db.AllRoleValues()...)
	wiretype.Enum(db.AllStatusValues()...)
	wiretype.Enum(db.AllPriorityValues()...)
	wiretype.Union[Entry]("type",
		wiretype.Case[Reply]("reply"), wiretype.Case[Note]("note"), wiretype.Case[StatusChange]("status"))
}

type server struct {
	queries *db.Queries
	// changes has a key for each company. Its events are the ids of changed tickets.
	changes *pubsub.Topic[int64]
	app     *router.Router
}

// New returns the help desk's router. It makes no call to the database.
func New(database *postgres.DB, opts ...router.Option) (*router.Router, error) {
	s := &server{
		queries: db.New(database),
		changes: pubsub.NewTopic[int64]("changes", pubsub.WithBroker(database.Broker())),
	}
	var err error
	s.app, err = router.New(s.tree(database), append([]router.Option{
		router.WithMiddleware(middleware.Log()),
		router.WithErrorMapper(mapError),
		router.WithRule("notblank", "must not be blank", validators.NotBlank),
	}, opts...)...)
	return s.app, err
}

func (s *server) tree(database *postgres.DB) router.Tree {
	public := procedure.New().Use(middleware.Timeout(10 * time.Second))
	throttled := public.Use(middleware.RateLimit(30, time.Minute))
	member := procedure.Extend(public, middleware.BearerOrCookie(cookieName, s.findSession)).Use(authorize)
	// A write's rows, its event and its idempotency record are one commit.
	writer := member.Use(database.Transaction())

	about := procedure.WithDescription
	needs := func(p Permission) procedure.Option { return procedure.WithMeta(p) }
	once := procedure.WithIdempotency()
	tool := mcprpc.Tool()
	mayBeGone := procedure.WithErrors(errNotFound)
	return router.Tree{
		"session": router.Tree{
			"signIn":  procedure.Mutation(throttled, s.signIn, about("Checks a password, and sets the session's cookie.")),
			"signOut": procedure.Mutation(member, s.signOut, needs(Read), about("Ends this session.")),
			"me":      procedure.Query(member, me, needs(Read), about("Who is signed in, and what they may do.")),
			"newToken": procedure.Mutation(member, s.newToken, needs(Read),
				about("Returns a bearer token that acts as the caller, for an agent.")),
		},
		"people": procedure.Query(member, s.listPeople, needs(Read), tool, about("The company's staff.")),
		"queue": router.Tree{
			"get": procedure.Query(member, s.getQueue, needs(Read), tool,
				about("The tickets that have a status, most urgent first. At most 200.")),
			"live": procedure.Subscription(member, pubsub.SharedLive(s.queueScope, s.loadQueue, s.queueKeys), needs(Read),
				about("The queue, now and after each change.")),
			"export": procedure.Query(member, s.export, needs(Export), about("Every ticket, as CSV.")),
		},
		"tickets": router.Tree{
			"get": procedure.Query(member, s.getThread, needs(Read), tool, mayBeGone,
				about("A ticket, with all that has happened to it.")),
			"live": procedure.Subscription(member, pubsub.SharedLive(s.threadScope, s.loadThread, s.threadKeys),
				needs(Read), mayBeGone, about("A ticket, now and after each change.")),
			"create": procedure.Mutation(writer, s.createTicket, needs(Write), once, tool, about("Opens a ticket.")),
			"setStatus": procedure.Mutation(writer, s.setStatus, needs(Write), once, tool, mayBeGone,
				about("Marks a ticket as open, waiting for the customer, or solved.")),
			"assign": procedure.Mutation(writer, s.assign, needs(Write), once, mayBeGone,
				about("Gives a ticket to a colleague, or with null to nobody.")),
			"addNote": procedure.Mutation(writer, s.addNote, needs(Write), once, tool, mayBeGone,
				about("Adds a note that only staff can see.")),
			"reply": procedure.Mutation(writer, s.reply, needs(Write), once, mayBeGone, procedure.WithMaxUpload(16<<20),
				about("Answers the customer, with up to three files.")),
			"draft": procedure.StreamingMutation(member, s.draft, needs(Write), mayBeGone,
				about("Drafts a reply word by word. A fixed text stands in for a language model.")),
			"attachment": procedure.Query(member, s.getAttachment, needs(Read), mayBeGone, about("A reply's file.")),
		},
	}
}
