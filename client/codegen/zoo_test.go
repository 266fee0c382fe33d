package codegen_test

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"math/big"
	"net/netip"
	"time"

	"github.com/treerpc/treerpc/client/codegen/testdata/billing"
	"github.com/treerpc/treerpc/client/codegen/testdata/mail"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// This file is a zoo: a type for each way in which Go meets JSON, and each name that could trip a generator.

// Everything has one of each.
type Everything struct {
	Scalars     Scalars     `json:"scalars"`
	Presence    Presence    `json:"presence"`
	Collections Collections `json:"collections"`
	Embedding   Embedding   `json:"embedding"`
	Custom      Custom      `json:"custom"`
	Recursive   Recursive   `json:"recursive"`
	Names       Names       `json:"names"`
}

type Scalars struct {
	Bool     bool          `json:"bool"`
	String   string        `json:"string"`
	Int      int64         `json:"int"`
	Uint     uint8         `json:"uint"`
	Float    float64       `json:"float"`
	Exact    int64         `json:"exact,string"`
	MaybeID  *uint64       `json:"maybeId,string"`
	Flag     bool          `json:"flag,string"`
	Time     time.Time     `json:"time"`
	Duration time.Duration `json:"duration"`
	Bytes    []byte        `json:"bytes"`
	Color    Color         `json:"color"`
	Level    Level         `json:"level"`
	Quoted   Level         `json:"quoted,string"`
	Untagged string
	Hidden   string `json:"-"`
}

// Color is an enum of strings.
type Color string

func (Color) Values() []Color { return []Color{"red", `it's "blue"`, "a\\b\n\u2028"} }

type Level int

func (Level) Values() []Level { return []Level{-1, 0, 2} }

type Presence struct {
	Pointer      *string                      `json:"pointer"`
	Double       **int                        `json:"double,omitempty"`
	Empty        string                       `json:"empty,omitempty"`
	EmptyPointer *Color                       `json:"emptyPointer,omitempty"`
	EmptySlice   []int                        `json:"emptySlice,omitempty"`
	NeverEmpty   Leaf                         `json:"neverEmpty,omitempty"` //nolint:modernize // the case under test
	Zero         time.Time                    `json:"zero,omitzero"`
	Default      int                          `json:"default" default:"10"`
	Lax          string                       `json:"lax" validate:"omitempty,min=0"`
	Patch        procedure.Optional[string]   `json:"patch"`
	PatchList    procedure.Optional[[]*Color] `json:"patchList"`
	None         procedure.None               `json:"none"`
}

type Leaf struct {
	N int `json:"n"`
}

type Collections struct {
	Slice     []string                  `json:"slice"`
	Nested    [][]*Leaf                 `json:"nested"`
	Pair      [2]float32                `json:"pair"`
	Long      [20]uint8                 `json:"long"`
	Optionals []procedure.Optional[int] `json:"optionals"`
	ByName    map[string][]int          `json:"byName"`
	ByID      map[uint64]string         `json:"byId"`
	ByColor   map[Color]*Leaf           `json:"byColor"`
	ByLevel   map[Level]bool            `json:"byLevel"`
	ByText    map[UUID]int              `json:"byText"`
	Inline    []struct {
		// Deep is a field of a struct without a name.
		Deep *bool `json:"deep"`
	} `json:"inline"`
	Empty struct{} `json:"empty"`
}

type Base struct {
	ID       int `json:"id"` // ID is promoted.
	Shadowed int `json:"shadowed"`
}

type Embedding struct {
	*Base
	Leaf
	Shadowed string `json:"shadowed"`
}

type UUID [16]byte

func (u UUID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, u[:]), nil }

func (u *UUID) UnmarshalText(text []byte) error {
	b, err := hex.DecodeString(string(text))
	copy(u[:], b)
	return err
}

// Span marshals itself, and says how.
type Span struct{ From, To int32 }

func (s Span) MarshalJSON() ([]byte, error) { return json.Marshal([2]int32{s.From, s.To}) }

func (s *Span) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &[]any{&s.From, &s.To}) }

func (Span) WireType() [2]int32 { return [2]int32{} }

type Custom struct {
	UUID   UUID            `json:"uuid"`
	Addr   netip.Addr      `json:"addr"`
	Any    any             `json:"any"`
	Raw    json.RawMessage `json:"raw"`
	Number json.Number     `json:"number"`
	Big    *big.Int        `json:"big"`
	Spans  []Span          `json:"spans"`
}

type Recursive struct {
	Node  Node  `json:"node"`
	Hen   *Hen  `json:"hen"`
	Trie  Trie  `json:"trie"`
	Lists Lists `json:"lists"`
}

type (
	Node struct {
		Children []Node `json:"children"`
	}
	Hen struct {
		Eggs []Egg `json:"eggs"`
	}
	Egg struct {
		Hen *Hen `json:"hen"`
	}
	Trie  map[string]Trie
	Lists []Lists
)

// A Page is part of a list. This can't end the comment: */
type Page[T any] struct {
	Items []T `json:"items"`
	// Next leads on.
	//
	// Deprecated: Count the items instead.
	Next string `json:"next"`
}

type (
	Object         Leaf
	Record         Leaf
	Promise        Leaf
	Error          Leaf
	Response       Leaf
	Array          Leaf
	Date           Leaf
	Json           Leaf //nolint:revive // the runtime's spelling
	Query          Leaf
	RPCClient      Leaf
	RPCClientError Leaf
	ClientOptions  Leaf
	PresenceInput  Leaf
	object         Leaf
)

type Names struct {
	Dotted  string `json:"a.b,omitempty"`
	At      string `json:"@id,omitempty"`
	Digit   string `json:"2fa,omitempty"`
	New     string `json:"new"`
	Unicode string `json:"größe"`

	Billing      billing.Config       `json:"billing"`
	Mail         mail.Config          `json:"mail"`
	BillingPages Page[billing.Config] `json:"billingPages"`
	MailPages    Page[mail.Config]    `json:"mailPages"`
	Leaves       Page[Leaf]           `json:"leaves"`
	LeafLists    Page[[]*Leaf]        `json:"leafLists"`
	Pages        Page[Page[string]]   `json:"pages"`

	BuiltIns struct {
		A Object
		B Record
		C Promise
		D Error
		E Response
		F Array
		G Date
		H Json
		I Query
		J RPCClient
		K RPCClientError
		L ClientOptions
		M PresenceInput
		N object
	} `json:"builtIns"`
}

type Search struct {
	Words  []string `json:"words,omitempty"`
	Cursor *string  `json:"cursor"`
	Owner  *string  `json:"owner" validate:"required"`
}

type Conflict struct {
	Field string `json:"field"`
}

// reflectBack returns its input.
func reflectBack[T any](_ context.Context, in T) (T, error) { return in, nil }

type shop struct{}

// search finds leaves.
//
// Deprecated: Look harder.
func (*shop) search(context.Context, Search) (Page[Leaf], error) { return Page[Leaf]{}, nil }

// growth sends leaves as they grow.
func growth() func(context.Context, procedure.None, *procedure.Stream[*Leaf]) error {
	return func(context.Context, procedure.None, *procedure.Stream[*Leaf]) error { return nil }
}

// wrap has a comment that describes no procedure.
func wrap[I, O any](handler func(context.Context, I) (O, error)) func(context.Context, I) (O, error) {
	return func(ctx context.Context, in I) (O, error) { return handler(ctx, in) }
}

func zoo() router.Tree {
	public := procedure.New()
	ping := procedure.Query(public, func(context.Context, procedure.None) (procedure.None, error) {
		return procedure.None{}, nil
	})
	odd := router.Tree{}
	for _, name := range []string{
		"then", "query", "client", "close", "useQuery", "constructor",
		"__proto__", "delete", "new", "user-profile", "2fa", "$",
	} {
		odd[name] = router.Tree{name: ping}
	}
	return router.Tree{
		"odd":    odd,
		"then":   ping,
		"echo":   procedure.Query(public, reflectBack[Everything]),
		"json":   procedure.Query(public, wrap(reflectBack[any])),
		"search": procedure.Query(public, new(shop).search),
		"growth": procedure.Subscription(public, growth()),
		"leaves": router.Tree{
			"add": procedure.Mutation(public, reflectBack[Leaf],
				procedure.WithDescription("Adds a leaf."),
				procedure.WithDeprecation("Use put."),
				procedure.WithErrors(
					&procedure.Error{Code: procedure.Conflict, Message: "Taken", Details: Conflict{}},
					&procedure.Error{Code: "TOO_GREEN", Message: "Too green"},
				)),
			"put": procedure.Mutation(public, reflectBack[*Leaf], procedure.WithIdempotency()),
		},
	}
}
