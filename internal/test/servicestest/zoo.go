// Package servicestest holds what the tests of the dialects share.
package servicestest

import (
	"context"
	"encoding/json"
	"math/big"
	"net/netip"
	"time"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// Echo returns a query that returns its input.
func Echo[T any](opts ...procedure.Option) *procedure.Procedure {
	return procedure.Query(procedure.New(), func(_ context.Context, in T) (T, error) { return in, nil }, opts...)
}

// Returns returns a query that takes nothing and has this outcome.
func Returns[T any](result T, err error) *procedure.Procedure {
	return procedure.Query(procedure.New(), func(context.Context, procedure.None) (T, error) { return result, err })
}

// Fails returns a query that fails with err.
func Fails(err error) *procedure.Procedure { return Returns(procedure.None{}, err) }

type (
	role     string
	phase    string
	quoted   string
	priority int
	cents    struct{ json.RawMessage }
)

func (role) Values() []role         { return []role{"admin", "READ_ONLY", "new", "admin"} }
func (phase) Values() []phase       { return []phase{"in-progress", "in_progress", "2nd", ""} }
func (quoted) Values() []quoted     { return []quoted{`say "hi"`} }
func (priority) Values() []priority { return []priority{1, 2} }
func (cents) WireType() int64       { return 0 }

type scalars struct {
	Text     string        `json:"text"`
	Flag     bool          `json:"flag"`
	Small    uint16        `json:"small"`
	Big      int64         `json:"big"`
	ID       int64         `json:"id,string"`
	Ratio    float32       `json:"ratio"`
	Blob     []byte        `json:"blob"`
	At       time.Time     `json:"at"`
	Took     time.Duration `json:"took"`
	Addr     netip.Addr    `json:"addr"`
	Price    cents         `json:"price"`
	Role     role          `json:"role"`
	Phase    phase         `json:"phase"`
	Priority priority      `json:"priority"`
}

type optionals struct {
	Pointer *string                    `json:"pointer"`
	Empty   string                     `json:"empty,omitempty"`
	Zero    time.Time                  `json:"zero,omitzero"`
	Patch   procedure.Optional[string] `json:"patch"`
	Limit   int                        `json:"limit" default:"10"`
	Scale   float64                    `json:"scale" default:"1e2"`
	Sort    string                     `json:"sort" default:"by \"name\""`
	Tags    []string                   `json:"tags" default:"[\"a\"]"`
	Nothing procedure.None             `json:"nothing"`
}

type containers struct {
	Grid   [][2]int            `json:"grid"`
	ByID   map[uint64][]string `json:"byId"`
	ByWord map[quoted]*int     `json:"byWord"`
	Holes  []*int              `json:"holes"`
	Inline []struct {
		X int `json:"x"`
	} `json:"inline"`
}

type (
	forest []node
	node   struct {
		Children forest `json:"children"`
		Parent   *node  `json:"parent"`
	}
	team struct {
		Members map[string]member `json:"members"`
	}
	member struct {
		Teams []team `json:"teams"`
	}
	nest map[string]nest
)

// The names of these are taken: by a service, by what VDL's generators declare, and by Scala.
type (
	names struct {
		Type     string `json:"type"`
		Client   string `json:"client"`
		ToString string `json:"toString"`
		End      string `json:"end"`
	}
	namesExportInput struct {
		Option option `json:"option"`
	}
	option struct{}
)

type page[T any] struct {
	Items []T `json:"items"`
}

type snake struct {
	UserID string `json:"user_id"`
	Hidden string `json:"_rev"`
	Last   string `json:"last_"`
}

type linked struct {
	ID string `json:"@id"`
}

// Zoo returns a router with a procedure for each case that an exporter must get right.
func Zoo() *router.Router {
	type none = procedure.None
	watch := func(context.Context, none, *procedure.Stream[[]role]) error { return nil }
	return router.Must(router.Tree{
		"ping": Echo[none](procedure.WithDescription("See README.md")),
		"types": router.Tree{
			"scalars": Echo[scalars](
				procedure.WithDescription("One of each.\n\nQuotes \"\"\" and /* comments */ are safe.")),
			"optionals":  Echo[optionals](procedure.WithDeprecation("Use \"scalars\".\nSoon gone.")),
			"containers": Echo[containers](),
			"cycles":     Echo[forest](),
			"mutual":     Echo[team](),
			"generic":    Echo[page[role]](),
			"maybe":      Echo[*page[int]](),
			"bare":       Echo[*string](),
		},
		"names": router.Tree{
			"export":   Echo[names](),
			"wait":     Echo[namesExportInput](),
			"get":      Echo[none](),
			"getInput": Echo[none](),
			"snake":    Echo[snake](),
			"linked":   Returns(linked{}, nil),
			"link":     Echo[linked](),
			"quoted":   Echo[quoted](),
			"twins": Echo[struct {
				A string `json:"userId"`
				B string `json:"userID"`
			}](),
		},
		"map": router.Tree{"center": Echo[none]()},
		"shapeless": router.Tree{
			"any":    Echo[page[any]](),
			"custom": Echo[big.Int](),
			"nest":   Echo[nest](),
			"nulls":  Echo[[]none](),
		},
		"v1": router.Tree{"admin": router.Tree{
			"daily_stats": Returns(page[int]{}, nil),
			"watch":       procedure.Subscription(procedure.New(), watch),
		}},
	})
}
