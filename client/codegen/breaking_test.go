package codegen_test

import (
	"context"
	"database/sql"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
	"github.com/treerpc/treerpc/wiretype"
)

// Later versions of the zoo's types.
type (
	WideLevel int

	// A NewPayment has lost the case of cash, gained one, and changed the card.
	NewPayment interface{ isNewPayment() }
	NewCard    struct {
		Last4   int        `json:"last4"`
		Expires *time.Time `json:"expires"`
	}
	Voucher struct{}

	OldChain struct {
		Next *OldChain
		N    int
	}
	NewChain struct {
		Next *struct {
			Next *NewChain
			N    string
		}
		N int
	}
)

func (WideLevel) Values() []WideLevel { return []WideLevel{-1, 0, 2, 3} }
func (NewCard) isNewPayment()         {}
func (*Bank) isNewPayment()           {}
func (Voucher) isNewPayment()         {}

func init() {
	wiretype.Union[NewPayment]("type",
		wiretype.Case[NewCard]("card"), wiretype.Case[*Bank]("bank"), wiretype.Case[Voucher]("voucher"))
}

func handler[I, O any](context.Context, I) (out O, err error) { return out, nil }

func streamer[O any](context.Context, procedure.None, *procedure.Stream[O]) error { return nil }

func taking[I any](opts ...procedure.Option) *procedure.Procedure {
	return procedure.Mutation(procedure.New(), handler[I, procedure.None], opts...)
}

func giving[O any](opts ...procedure.Option) *procedure.Procedure {
	return procedure.Query(procedure.New(), handler[procedure.None, O], opts...)
}

func failing(details any) *procedure.Procedure {
	return giving[int](procedure.WithErrors(&procedure.Error{Code: procedure.Conflict, Details: details}))
}

func manifestOf(t *testing.T, app *router.Router, opts ...codegen.Option) []byte {
	t.Helper()
	dir := t.TempDir()
	generateInto(t, dir, codegen.Manifest, app, opts...)
	return []byte(readFile(t, dir, "treerpc.json"))
}

// A versions is one procedure before and after a change.
type versions struct {
	name   string
	before *procedure.Procedure
	after  *procedure.Procedure
	want   []string // how each change starts, without the procedure's path; none for a safe one
}

func changed(name string, before, after *procedure.Procedure, want ...string) versions {
	return versions{name: name, before: before, after: after, want: want}
}

func testVersions(t *testing.T, tests ...versions) {
	t.Helper()
	build := func(p *procedure.Procedure) *router.Router {
		tree := router.Tree{}
		if p != nil {
			tree["p"] = p
		}
		return router.Must(tree, router.WithRule("lucky", "must be lucky", func(validator.FieldLevel) bool { return true }))
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			changes, err := codegen.Breaking(manifestOf(t, build(tt.before), codegen.WithoutComments()), build(tt.after))
			require.NoError(t, err)
			require.Len(t, changes, len(tt.want))
			for i, change := range changes {
				text := strings.Replace(change.String(), "p: ", "", 1)
				assert.True(t, strings.HasPrefix(text, tt.want[i]), "%q doesn't start with %q", text, tt.want[i])
				assert.Contains(t, change.Effect, "an old client")
				assert.NotEmpty(t, change.Advice)
			}
		})
	}
}

func TestBreakingProcedures(t *testing.T) {
	public := procedure.New()
	type upload struct{ File procedure.File }
	testVersions(t,
		changed("added", nil, giving[int]()),
		changed("described", giving[int](), giving[int](procedure.WithDeprecation("Don't."))),
		changed("gone", giving[int](), nil, "the procedure is gone"),
		changed("kind", giving[procedure.None](), taking[procedure.None](), "the query is now a mutation"),
		changed("download", giving[[]byte](), giving[procedure.File](), "the query is now a download"),
		changed("stream", taking[procedure.None](), procedure.StreamingMutation(public, streamer[int]),
			"the mutation is now a streaming mutation"),
		changed("idempotency added", taking[int](), taking[int](procedure.WithIdempotency())),
		changed("idempotency taken", taking[int](procedure.WithIdempotency()), taking[int](),
			"the mutation is no longer idempotent"),
		changed("positions taken",
			procedure.Subscription(public, streamer[int], procedure.WithPositions()),
			procedure.Subscription(public, streamer[int]),
			"events no longer have positions"),
		changed("event", procedure.Subscription(public, streamer[int]), procedure.Subscription(public, streamer[*int]),
			"event: it may now be null"),
		changed("larger upload", taking[upload](), taking[upload](procedure.WithMaxUpload(1<<30))),
		changed("smaller upload", taking[upload](), taking[upload](procedure.WithMaxUpload(10)),
			"input: the limit of an upload fell"),
		changed("details added", failing(nil), failing(Leaf{})),
		changed("details gone", failing(Leaf{}), failing(nil), "error CONFLICT details: the details are gone"),
		changed("details changed", failing(Leaf{}), failing(Conflict{}), "error CONFLICT details.n: the field is gone"),
	)
}

func TestBreakingInputs(t *testing.T) {
	type (
		none     = procedure.None
		required = struct{ A string }
		optional = struct{ A *string }
		omitted  = struct {
			A string `json:",omitempty"`
		}
		defaulted = struct {
			A string `default:"a"`
		}
	)
	testVersions(t,
		changed("Go names", taking[Leaf](), taking[Record]()),
		changed("declared alike", taking[optional](), taking[struct{ A sql.NullString }]()),
		changed("made optional", taking[required](), taking[optional]()),
		changed("given a default", taking[required](), taking[defaulted]()),
		changed("first optional field", taking[none](), taking[optional]()),
		changed("widened", taking[[]int8](), taking[[]float64]()),
		changed("to any", taking[Leaf](), taking[any]()),
		changed("enum widened", taking[Level](), taking[WideLevel]()),
		changed("enum opened", taking[Level](), taking[int]()),

		changed("first required field", taking[none](), taking[required](), "input.A: the field is now required"),
		changed("first input", taking[none](), taking[int](), "input: an input is now required"),
		changed("made required", taking[omitted](), taking[required](), "input.A: the field is now required"),
		changed("default taken", taking[defaulted](), taking[required](), "input.A: the field is now required"),
		changed("null refused", taking[optional](), taking[omitted](), "input.A: null is no longer accepted"),
		changed("gone", taking[optional](), taking[struct{}](), "input.A: the field is gone, so"),
		changed("all gone", taking[optional](), taking[none](), "input: it is no longer read"),
		changed("renamed", taking[optional](), taking[struct{ B *string }](),
			`input.A: the field is gone, or renamed to "B"`),
		changed("type", taking[map[string][]required](), taking[map[string][]struct{ A bool }](),
			"input[][].A: it was a string and is now a boolean"),
		changed("narrowed", taking[int64](), taking[uint8](), "input: it was an integer of 64 bits"),
		changed("keys", taking[map[string]int](), taking[map[int]int](), "input[key]: it was a string"),
		changed("parsed", taking[string](), taking[netip.Addr](), "warning: input: the type now has code of its own"),
		changed("enum value", taking[WideLevel](), taking[Level](), "input: 3 is no longer accepted"),
		changed("made an enum", taking[int](), taking[Level](), "input: it must now be one of -1, 0, 2"),
		changed("recursive", taking[OldChain](), taking[NewChain](), "input.Next.N: it was an integer"),
		changed("union", taking[Payment](), taking[NewPayment](),
			"input(type=card).last4: the field is now required",
			"input(type=card).last4: it was a string",
			`input: the case "it's cash" is no longer accepted`),
	)
}

func TestBreakingRules(t *testing.T) {
	type (
		plain = struct{ A string }
		short = struct {
			A string `validate:"max=5"`
		}
		long = struct {
			A string `validate:"lt=10"`
		}
		email = struct {
			A string `validate:"email"`
		}
		either = struct {
			A string `validate:"email|uuid"`
		}
		lucky = struct {
			A string `validate:"lucky"`
		}
		filled = struct {
			A string `validate:"required"`
		}
		two = struct {
			A string `validate:"oneof=a b"`
		}
		three = struct {
			A string `validate:"oneof=a b c"`
		}
		elements = struct {
			A []int `validate:"dive,gt=0"`
		}
		sameElements = struct {
			A []int `validate:"dive,min=1"`
		}
		price = struct {
			A Price `validate:"gte=0"`
		}
		positivePrice = struct {
			A Price `validate:"gt=0"`
		}
		repeated = struct {
			A string `json:"a"`
			B string `json:"b" validate:"eqfield=A"`
		}
		repeatedInOtherWords = struct {
			First  string `json:"a"`
			Second string `json:"b" validate:"eqfield=First"`
		}
		demanding = struct {
			A string
			B *string `validate:"required_if=A x"`
		}
		quotedLevel = struct {
			A Level `json:",string" validate:"oneof=0 2"`
		}
		positiveQuotedLevel = struct {
			A Level `json:",string" validate:"gt=0"`
		}
		withValue = struct {
			A bool    `json:",omitempty" validate:"required"`
			B *string `validate:"required_with=A"`
		}
		withDefault = struct {
			A string
			B string `default:"x"`
			C string `validate:"required_with=B"`
		}
		withPointer = struct {
			A *bool   `json:",omitempty" validate:"required"`
			B *string `validate:"required_with=A"`
		}
		image = struct {
			A procedure.File `validate:"maxsize=1MiB,filetype=image/*"`
		}
		icon = struct {
			A procedure.File `validate:"maxsize=1kB,filetype=image/png"`
		}
	)
	testVersions(t,
		changed("looser", taking[short](), taking[long]()),
		changed("removed", taking[email](), taking[plain]()),
		changed("an alternative", taking[email](), taking[either]()),
		changed("more values", taking[two](), taking[three]()),
		changed("implied by the values", taking[three](), taking[short]()),
		changed("respelled", taking[elements](), taking[sameElements]()),
		changed("Go names", taking[repeated](), taking[repeatedInOtherWords]()),
		changed("the same custom rule", taking[lucky](), taking[lucky]()),
		changed("more files", taking[icon](), taking[image]()),

		changed("tighter", taking[long](), taking[short](), "input.A: the rule max=5 is new or tighter"),
		changed("new", taking[plain](), taking[email](), "input.A: the rule email is new or tighter"),
		changed("not empty", taking[plain](), taking[filled](), "input.A: it may no longer be empty"),
		changed("fewer values", taking[three](), taking[two](),
			`input.A: the rule oneof=a b is new or tighter and refuses "c"`),
		changed("elements", taking[struct{ A []int }](), taking[elements](), "input.A[]: the rule gt=0"),
		changed("decimal", taking[price](), taking[positivePrice](), "input.A: the rule gt=0"),
		changed("demanded", taking[plain](), taking[demanding](), "input.B: the rule required_if=A x may demand"),
		changed("demanded by a default", taking[plain](), taking[withDefault](),
			"input.C: the rule required_with=B may demand"),
		changed("quoted", taking[quotedLevel](), taking[positiveQuotedLevel](), "input.A: the rule gt=0"),
		changed("false counts as given", taking[withValue](), taking[withPointer](),
			"warning: input.B: the rule required_with=A looks at a field that has changed"),
		changed("custom", taking[plain](), taking[lucky](), "warning: input.A: the rule lucky"),
		changed("replaced", taking[lucky](), taking[email](), "warning: input.A: the rule email"),
		changed("fewer files", taking[image](), taking[icon](),
			"input.A: a file may now have at most 1000 bytes", "input.A: a file must now be of the type image/png"),
	)
}

func TestBreakingNumbers(t *testing.T) {
	type (
		count = struct {
			A int `validate:"min=1,max=100"`
		}
		fraction = struct {
			A float32 `validate:"min=1,max=100"`
		}
		price = struct {
			A Price `validate:"gt=0,max=100"`
		}
		lowPrice = struct {
			A Price `validate:"gt=0,max=99"`
		}
		quoted = struct {
			A int `json:",string"`
		}
	)
	testVersions(t,
		changed("integer to decimal", taking[count](), taking[price]()),
		changed("float to decimal", taking[fraction](), taking[price]()),
		changed("to a tighter decimal", taking[count](), taking[lowPrice](), "input.A: the rule max=99"),
		changed("decimal to float", taking[Price](), taking[float64](), "input: it was a decimal string"),
		changed("decimal result", giving[float64](), giving[Price](), "result: it was a floating-point number"),
		changed("decimal to string", taking[Price](), taking[string](),
			"warning: input: a JSON number is no longer accepted"),
		changed("quoted to float", taking[quoted](), taking[struct{ A float64 }](), "input.A: it was an integer"),
		changed("exact in a float", taking[int32](), taking[float64]()),
		changed("exact by its rules", taking[count](), taking[fraction]()),
		changed("rounded to 32 bits", taking[int32](), taking[float32](),
			"warning: input: it is now a floating-point number of 32 bits, so an integer beyond 16777216 "),
		changed("rounded to 64 bits", taking[int64](), taking[float64](),
			"warning: input: it is now a floating-point number of 64 bits, so an integer beyond 9007199254740992 "),
	)
}

func TestBreakingResults(t *testing.T) {
	type (
		present  = struct{ A string }
		nullable = struct{ A *string }
		omitted  = struct {
			A string `json:",omitempty"`
		}
	)
	testVersions(t,
		changed("Go names", giving[Page[Leaf]](), giving[Page[Record]]()),
		changed("added", giving[present](), giving[struct{ A, B string }]()),
		changed("never null", giving[nullable](), giving[present]()),
		changed("never missing", giving[omitted](), giving[present]()),
		changed("enum narrowed", giving[WideLevel](), giving[Level]()),
		changed("from any", giving[any](), giving[Leaf]()),
		changed("converted alike", giving[int32](), giving[Money]()),

		changed("gone", giving[[]present](), giving[[]struct{}](), "result[].A: the field is gone"),
		changed("null", giving[present](), giving[nullable](), "result.A: it may now be null"),
		changed("missing", giving[present](), giving[omitted](), "result.A: the field may now be missing"),
		changed("type", giving[int](), giving[float64](), "result: it was an integer"),
		changed("enum opened", giving[Level](), giving[int](), "result: it is no longer an enum"),
		changed("enum value", giving[Level](), giving[WideLevel](), "warning: result: it may now be 3"),
		changed("recursive", giving[OldChain](), giving[NewChain](), "result.Next.N: it was an integer"),
		changed("union", giving[Payment](), giving[NewPayment](),
			"result(type=card).last4: it was a string", `warning: result: it may now be the case "voucher"`),
	)
}
