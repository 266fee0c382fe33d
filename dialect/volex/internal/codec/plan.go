// Package codec reads and writes Go values in Volex's binary encoding, by a plan made once for each type.
package codec

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"sync"

	"github.com/treerpc/treerpc/internal/schema"
)

// Kind is the shape of a Volex type.
type Kind uint8

// The kinds. Their order means nothing.
const (
	Bool    Kind = iota
	Int          // one byte if it has 8 bits, else a zigzag varint
	Uint         // one byte if it has 8 bits, else a varint
	Float        // 4 or 8 bytes
	String       // times and text marshalers too
	Bytes        // an array of u8
	Array        // of Elem
	Map          // from Key to Elem
	Struct       // Fields by position
	Message      // Fields by tag
	Union        // one of Fields
)

// IsCollection reports whether k is an array or a map.
func (k Kind) IsCollection() bool { return k == Array || k == Map }

// IsRecord reports whether k has fields.
func (k Kind) IsRecord() bool { return k == Struct || k == Message || k == Union }

// A wireType is the low three bits of a tag: enough to skip the value.
type wireType uint8

const (
	wireByte wireType = iota
	wireVarint
	wireFixed32
	wireFixed64
	wireSized
	wireMessage
	wireUnion
	wireUnit
)

const maxFieldNumber = 1<<28 - 1

// A Plan says how a Go type is written in Volex. Plans are immutable and may form cycles.
type Plan struct {
	Kind   Kind
	Type   *schema.Type // without the pointers around it
	Bits   int          // of a number
	Key    *Plan
	Elem   *Plan
	Fields []Field // by rising number

	outer    *schema.Type // with those pointers
	wire     wireType
	size     int // in bytes, if the type is fixed-size
	optional int // how many of Fields are
}

// A Field is a member of a struct or message, or a variant of a union.
type Field struct {
	*schema.Field
	Plan     *Plan
	Number   uint64
	Optional bool
	Unit     bool // a variant without a payload

	position int // in the schema's fields
	wire     wireType
}

var plans sync.Map // *schema.Type → *Plan

// For returns the plan of t. The error joins every reason why Volex can't carry it.
// For is safe for concurrent use, and cheap after the first call for a type.
func For(t *schema.Type) (*Plan, error) {
	if p, ok := plans.Load(t); ok {
		return p.(*Plan), nil
	}
	b := planner{plans: map[*schema.Type]*Plan{}}
	p := b.plan(t, nil)
	if b.errs != nil {
		return nil, errors.Join(b.errs...)
	}
	plans.Store(t, p)
	return p, nil
}

// A planner builds the plans reachable from one root.
type planner struct {
	plans map[*schema.Type]*Plan
	errs  []error
}

func (b *planner) fail(via *schema.Field, format string, args ...any) {
	err := fmt.Errorf(format, args...)
	if via != nil {
		err = via.Blame(err)
	}
	// T and *T are planned apart, so one mistake may be found twice.
	if !slices.ContainsFunc(b.errs, func(seen error) bool { return seen.Error() == err.Error() }) {
		b.errs = append(b.errs, err)
	}
}

func (b *planner) plan(outer *schema.Type, via *schema.Field) *Plan {
	if p := b.plans[outer]; p != nil {
		return p
	}
	t := outer.Base()
	p := &Plan{Type: t, outer: outer, wire: wireSized}
	b.plans[outer] = p

	switch t.Kind {
	case schema.Bool:
		p.Kind = Bool
		p.wire = wireByte
		p.size = 1
	case schema.Int:
		p.integer(Int)
	case schema.Uint:
		p.integer(Uint)
	case schema.Float:
		p.float()
	case schema.String, schema.Time, schema.Text:
		p.Kind = String
	case schema.Bytes:
		p.Kind = Bytes
	case schema.Slice:
		p.Kind = Array
		p.Elem = b.plan(t.Elem, via)
	case schema.Map:
		p.Kind = Map
		p.Key = b.plan(t.Key, via)
		p.Elem = b.plan(t.Elem, via)
	case schema.None:
		p.Kind = Message
		p.wire = wireMessage
	case schema.Struct:
		b.record(p, via)
	case schema.Any:
		b.refuse(p, via, "use a concrete type or a union")
	case schema.Array:
		b.refuse(p, via, "use a slice")
	case schema.JSON:
		b.refuse(p, via, "it writes its own JSON, so use a plain type or one with only MarshalText, or wiretype.Convert")
	case schema.Union:
		b.refuse(p, via, "the cases of a wiretype.Union have no numbers, "+
			"so use a struct of pointers with the field _ struct{} `volex:\"union\"`")
	case schema.File:
		b.refuse(p, via, "it has no files, so use []byte or leave the procedure out of the table")
	case schema.Pointer, schema.Optional: // Base has taken these away
		fallthrough
	default:
		b.refuse(p, via, "it has no form for the kind "+t.Kind.String())
	}
	return p
}

// refuse reports a type that Volex can't carry. It forgets the plan, so that each field of that type is named.
func (b *planner) refuse(p *Plan, via *schema.Field, cure string) {
	delete(b.plans, p.outer)
	b.fail(via, "Volex can't carry type %s; %s", p.Type.Holder(), cure)
}

func (p *Plan) integer(kind Kind) {
	p.Kind = kind
	p.Bits = p.Type.Go.Bits()
	p.wire = wireVarint
	switch p.Type.Go.Kind() {
	case reflect.Int8, reflect.Uint8:
		p.wire = wireByte
		p.size = 1
	case reflect.Int, reflect.Uint, reflect.Uintptr:
		p.Bits = 64 // the schema is the same on every platform
	}
}

func (p *Plan) float() {
	p.Kind = Float
	p.Bits = p.Type.Go.Bits()
	p.size = p.Bits / 8
	p.wire = wireFixed64
	if p.Bits == 32 {
		p.wire = wireFixed32
	}
}

// record plans a Go struct. Its wire type is settled before its fields, which may lead back to it.
func (b *planner) record(p *Plan, via *schema.Field) {
	t := p.Type
	mark := markOf(t.Go)
	switch mark {
	case "":
		p.Kind = Message
		p.wire = wireMessage
	case "struct":
		p.Kind = Struct
	case "union":
		p.Kind = Union
		p.wire = wireUnion
	default:
		b.fail(via, `type %s is marked volex:%q; use "struct" or "union", or no mark for a message`, t.Go, mark)
		return
	}
	if mark != "" && len(t.Fields) == 0 {
		b.fail(via, "type %s is marked as a %s but has no fields; add one, or remove the mark", t.Go, mark)
	}

	size := 0
	fixed := p.Kind == Struct
	for i, member := range t.Fields {
		f := b.field(p, member)
		f.position = i
		p.Fields = append(p.Fields, f)
		if f.Optional {
			p.optional++
		}
		size += f.Plan.size
		fixed = fixed && !f.Optional && f.Plan.size > 0
	}
	if fixed {
		p.size = size
	}
	slices.SortStableFunc(p.Fields, func(a, b Field) int { return cmp.Compare(a.Number, b.Number) })
}

func markOf(g reflect.Type) string {
	for sf := range g.Fields() {
		if mark := sf.Tag.Get("volex"); sf.Name == "_" && mark != "" {
			return mark
		}
	}
	return ""
}

func (b *planner) field(in *Plan, member *schema.Field) Field {
	f := Field{Field: member, Plan: b.plan(member.Type, member), Number: b.number(in, member)}
	f.wire = f.Plan.wire
	if in.Kind != Union {
		nullable := member.Type != f.Plan.Type
		f.Optional = nullable || member.OmitEmpty || member.OmitZero || member.ViaPointer || member.Default != nil
		return f
	}
	if member.Type.Kind != schema.Pointer || member.Default != nil {
		b.fail(member, "a variant of a union must be a pointer, without a default")
	}
	f.Unit = f.Plan.Type.Go == reflect.TypeFor[struct{}]()
	if f.Unit {
		f.wire = wireUnit
	}
	return f
}

func (b *planner) number(in *Plan, member *schema.Field) uint64 {
	tag := member.Tag.Get("volex")
	number, err := strconv.ParseUint(tag, 10, 64)
	rival := slices.IndexFunc(in.Fields, func(f Field) bool { return f.Number == number })
	switch {
	case tag == "":
		b.fail(member, "has no Volex number; add a tag such as `volex:\"%d\"`", freeNumber(in.Type))
	case err != nil || number < 1 || number > maxFieldNumber:
		b.fail(member, "the Volex number %q must be from 1 to %d", tag, maxFieldNumber)
	case rival >= 0:
		b.fail(member, "the Volex number %d is also that of %s; give each field its own", number, in.Fields[rival].Field)
	}
	return number
}

// freeNumber returns the number after t's highest.
func freeNumber(t *schema.Type) int {
	highest := 0
	for _, f := range t.Fields {
		if number, _ := strconv.Atoi(f.Tag.Get("volex")); number < maxFieldNumber { // a bad one is reported by itself
			highest = max(highest, number)
		}
	}
	return highest + 1
}

// stride returns the size of an array's element or a map's entry, or 0 unless that is fixed.
func (p *Plan) stride() int {
	switch {
	case p.Kind == Array:
		return p.Elem.size
	case p.Kind == Map && p.Key.size > 0 && p.Elem.size > 0:
		return p.Key.size + p.Elem.size
	default:
		return 0
	}
}

// needsLength reports whether a tagged field of this type has a byte length that its plain form lacks.
func (p *Plan) needsLength() bool { return p.Kind.IsCollection() || p.Kind == Struct }
