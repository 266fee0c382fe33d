package schema_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
)

// holder returns a struct with the field F, of that type and tag, beside a field Other.
func holder(g reflect.Type, tag string) reflect.Type {
	return reflect.StructOf([]reflect.StructField{
		{Name: "F", Type: g, Tag: reflect.StructTag(tag)},
		{Name: "Other", Type: reflect.TypeFor[*int](), Tag: `json:"other"`},
	})
}

type writeOnly int

func (writeOnly) MarshalJSON() ([]byte, error) { return []byte("1"), nil }

type selfDecoding struct {
	N int `validate:"min=1"`
}

func (*selfDecoding) UnmarshalJSON([]byte) error { return nil }

type endlessPointer *endlessPointer

func TestMistakesAreFoundAtStartUp(t *testing.T) {
	tests := []struct {
		name      string
		zero      any
		tag, want string
	}{
		{"misspelt rule", "", `validate:"emial"`, `unknown validate rule "emial"; did you mean "email"?`},
		{"space after a comma", "", `validate:"min=1, max=2"`, `did you mean "max"?`},
		{"unknown alternative", "", `validate:"lowercase|nonsense"`, "router.WithRule"},
		{"behind dive", []*string{}, `validate:"dive,emial"`, `"emial"`},
		{"wrong kind", true, `validate:"min=1"`, "doesn't fit type bool"},
		{"oneof on a float", 0.5, `validate:"oneof=1 2"`, "doesn't fit type float64"},
		{"wrong parameter", 0, `validate:"min=0.5"`, "doesn't fit type int"},
		{"rule on a struct", Base{}, `validate:"min=1"`, "doesn't fit type"},
		{"rule on any", new(any), `validate:"email"`, "whose type the caller picks"},
		{"dive into a scalar", 0, `validate:"dive,min=1"`, "needs a slice"},
		{"misspelt other field", 0, `validate:"eqfield=other"`, "use its Go name"},
		{"misspelt condition", 0, `validate:"required_if=Othr 1"`, `"Othr"`},
		{"default of another type", 0, `default:"ten"`, `default "ten" doesn't fit`},
		{"default outside the enum", Color(""), `default:"blue"`, "must be one of"},
		{"default against a rule", 0, `default:"0" validate:"min=1"`, "breaks its own rules"},
		{"channel", make(chan int), ``, "can't carry type chan int"},
		{"float keys", map[float64]int{}, ``, "keys of type float64"},
		{"interface", new(io.Reader), ``, "interface io.Reader"},
		{"no unmarshaller", writeOnly(0), ``, "no UnmarshalJSON"},
		{"rules that would never run", selfDecoding{}, ``, "would never run"},
		{"endless pointer", endlessPointer(nil), ``, "nothing but pointers"},
		{"two fields of one name", 0, `json:"other"`, "both named"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			model, err := schema.Of(holder(reflect.TypeOf(tt.zero), tt.tag))
			if err == nil {
				err = schema.NewValidator().Verify(model)
			}
			assert.ErrorContains(t, err, tt.want)
		})
	}
}

func TestBoundsAgreeWithValidator(t *testing.T) {
	r, theirs, ours := rand.New(rand.NewPCG(1, 2)), validator.New(), schema.NewValidator()
	for range 3000 {
		n, param := r.IntN(6), fmt.Sprint(r.IntN(6))
		var value any
		switch r.IntN(8) {
		case 0:
			value = strings.Repeat([]string{"a", "é", "😀"}[r.IntN(3)], n)
		case 1:
			value, param = int8(n-3), fmt.Sprint(r.IntN(6)-3)
		case 2:
			value, param = uint64(n), "0x"+param
		case 3:
			value, param = float32(n)/10, "0."+param
		case 4:
			value, param = float64(n)/10, "0."+param
		case 5:
			value = make([]int, n)
		case 6:
			value = make([]byte, n)
		case 7:
			value, param = time.Duration(n)*time.Second, param+"s"
		}
		rule := []string{"min", "max", "len", "gt", "gte", "lt", "lte"}[r.IntN(7)] + "=" + param

		model, err := schema.Of(holder(reflect.TypeOf(value), `validate:"`+rule+`"`))
		require.NoError(t, err)
		_, own := model.Fields[0].Rules.List[0].Limit()
		require.True(t, own, "%s on %T is checked by the plan", rule, value)
		text, err := schema.Marshal(nil, map[string]any{"F": value})
		require.NoError(t, err)
		err = schema.Decoder{Validator: ours}.Decode(text, model, reflect.New(model.Go).Elem())
		require.Equal(t, theirs.Var(value, rule) == nil, err == nil, "%s on %#v", rule, value)
	}
}
