package schema_test

import (
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/wiretype"
)

type (
	order struct {
		Customer struct {
			Email string `json:"email" validate:"email"`
		} `json:"customer"`
		Items []item `json:"items" validate:"min=1,max=10000,dive"`
	}
	item struct {
		SKU      string  `json:"sku" validate:"min=1"`
		Quantity int     `json:"quantity" validate:"min=1"`
		Price    float64 `json:"price" validate:"min=0"`
	}
	user struct {
		ID        string    `json:"id"`
		Name      string    `json:"name"`
		Email     string    `json:"email"`
		Tags      []string  `json:"tags"`
		CreatedAt time.Time `json:"createdAt"`
	}
	line   interface{ isLine() }
	rebate item
)

func (item) isLine()    {}
func (*rebate) isLine() {}

func init() {
	wiretype.Union[line]("type", wiretype.Case[item]("item"), wiretype.Case[*rebate]("rebate"))
}

const itemMembers = `"sku":"SKU-1234","quantity":3,"price":19.99`

// benchmarkDecode decodes into a new T each time, as a call does.
func benchmarkDecode[T any](text string) func(*testing.B) {
	return func(b *testing.B) {
		model, err := schema.Of(reflect.TypeFor[T]())
		require.NoError(b, err)
		decoder := schema.Decoder{Validator: schema.NewValidator(), MaxFaults: 100, MaxSize: 64 << 20}
		data := []byte(text)
		b.SetBytes(int64(len(data)))
		b.ReportAllocs()
		for b.Loop() {
			v := model.New()
			if err := decoder.Decode(data, model, v); err != nil {
				b.Fatal(err)
			}
			_ = v.Interface().(T)
		}
	}
}

func BenchmarkDecodeOrder(b *testing.B) {
	benchmarkDecode[order](`{"customer":{"email":"ada@example.com"},"items":[` + repeat("{"+itemMembers+"}", 100) + `]}`)(b)
}

func BenchmarkEncodeUsers(b *testing.B) {
	users := make([]user, 100)
	for i := range users {
		id := strconv.Itoa(i)
		users[i] = user{ID: id, Name: "User " + id, Email: "user" + id + "@example.com", CreatedAt: time.Unix(1.8e9, 0).UTC()}
	}
	var text []byte
	for b.Loop() {
		text, _ = schema.Marshal(text[:0], &users)
	}
	b.SetBytes(int64(len(text)))
}

// BenchmarkUnion compares a union with its case alone, which is sent without the tag.
func BenchmarkUnion(b *testing.B) {
	b.Run("value/alone", benchmarkDecode[item](`{`+itemMembers+`}`))
	b.Run("value/tag first", benchmarkDecode[line](`{"type":"item",`+itemMembers+`}`))
	b.Run("value/tag last", benchmarkDecode[line](`{`+itemMembers+`,"type":"item"}`))
	b.Run("pointer/alone", benchmarkDecode[*rebate](`{`+itemMembers+`}`))
	b.Run("pointer/tag first", benchmarkDecode[line](`{"type":"rebate",`+itemMembers+`}`))
}

// BenchmarkNestedUnions has each tag last. The bytes per second stay level if the cost is linear.
func BenchmarkNestedUnions(b *testing.B) {
	for _, depth := range []int{10, 100, 1000} {
		text := strings.Repeat(`{"s":"some text","u":`, depth) + `{"t":"dot"}` + strings.Repeat(`,"t":"group"}`, depth)
		b.Run(strconv.Itoa(depth), benchmarkDecode[shape](text))
	}
}
