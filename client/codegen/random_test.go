package codegen_test

import (
	"encoding/json"
	"math/big"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"strings"
	"time"
)

// randomOf returns a T full of random values, a good share of them zero or nil.
func randomOf[T any](seed uint64) T {
	var v T
	fill(rand.New(rand.NewPCG(seed, 0)), reflect.ValueOf(&v).Elem(), 0)
	return v
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// opaqueValue makes the values that reflection can't.
func opaqueValue(r *rand.Rand, v reflect.Value) any {
	if values := v.MethodByName("Values"); values.IsValid() && v.Kind() != reflect.Pointer {
		all := values.Call(nil)[0]
		return all.Index(r.IntN(all.Len())).Interface()
	}
	switch v.Addr().Interface().(type) {
	case *time.Time:
		return pick(r, time.Time{}, time.Unix(r.Int64N(1<<32), r.Int64N(1e9)).In(time.FixedZone("", 5400)))
	case *netip.Addr:
		return pick(r, netip.Addr{}, netip.IPv6Loopback())
	case *big.Int:
		return *big.NewInt(r.Int64())
	case *json.RawMessage:
		return pick(r, nil, json.RawMessage(`{"a":[1,null]}`), json.RawMessage(`"x"`))
	case *json.Number:
		return pick[json.Number](r, "", "-1.5e3")
	case *any:
		return pick[any](r, nil, 1.5, "x", []int(nil), map[string]any{"a": nil}, Leaf{})
	}
	return nil
}

func fill(r *rand.Rand, v reflect.Value, depth int) {
	if value := opaqueValue(r, v); value != nil {
		v.Set(reflect.ValueOf(value))
		return
	}
	if value := declaredValue(r, v, depth); value != nil {
		v.Set(reflect.ValueOf(value))
		return
	}
	// A struct or array is always entered, since a zero enum inside it would be no value at all.
	if v.Kind() != reflect.Struct && v.Kind() != reflect.Array && (depth > 7 || r.IntN(4) == 0) {
		return
	}
	fresh := func(t reflect.Type) reflect.Value {
		v := reflect.New(t).Elem()
		fill(r, v, depth+1)
		return v
	}
	switch kind := v.Kind(); {
	case kind == reflect.Bool:
		v.SetBool(true)
	case kind == reflect.String:
		v.SetString(strings.Repeat(pick(r, "a", "\"", "\\", "\x00", "語", "😀", "\u2028", "null"), 1+r.IntN(3)))
	case v.CanInt():
		v.SetInt(int64(r.Uint64()) >> r.IntN(64))
	case v.CanUint():
		v.SetUint(r.Uint64() >> r.IntN(64))
	case v.CanFloat():
		v.SetFloat(r.NormFloat64() * pick(r, 1e-30, 1, 1e30))
	case kind == reflect.Pointer:
		v.Set(fresh(v.Type().Elem()).Addr())
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 0, 0))
		for range r.IntN(3) {
			v.Set(reflect.Append(v, fresh(v.Type().Elem())))
		}
	case kind == reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		for range r.IntN(3) {
			v.SetMapIndex(fresh(v.Type().Key()), fresh(v.Type().Elem()))
		}
	case kind == reflect.Array:
		for _, element := range v.Seq2() {
			fill(r, element, depth+1)
		}
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			fill(r, field, depth+1)
		}
	}
}
