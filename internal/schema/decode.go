package schema

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"sync"
)

// Mode says how demanding a Decoder is.
type Mode uint8

const (
	// Strict checks presence, spelling, enums and rules, and fills in defaults.
	Strict Mode = iota
	// Lenient is Strict, but names match in any style and null counts as missing.
	Lenient
	// Trusting checks types alone. It is for JSON that a server wrote, which may be
	// another version: what is missing or null stays zero.
	Trusting
)

// A Decoder reads JSON into Go values. Its zero value is strict, runs no validate rules, and stops at the first fault.
type Decoder struct {
	Mode      Mode
	Validator *Validator
	MaxDepth  int // 0 leaves only the tokenizer's limit of 10,000
	MaxFaults int
	Exact     bool // inside any, a number that a float64 would change is a json.Number
}

// decoding is the state of one Decode.
type decoding struct {
	reader
	Checker
	mode     Mode
	exact    bool
	maxDepth int
	stale    map[int64]bool // where the members start that a later one replaces; nil in the first pass
	folded   []byte
	tooMany  int // of the field whose value comes next
}

var decodings = sync.Pool{New: func() any { return new(decoding) }}

// errRepeated ends the first pass at a repeated member, if faults so far may belong to the one it replaces.
var errRepeated = errors.New("repeated member")

// Decode reads data, which has passed [CleanText], into v, a settable zero value of t.
// Empty data is a missing input. The error is a [ParseError] or [Faults]. v keeps no part of data.
func (dec Decoder) Decode(data []byte, t *Type, v reflect.Value) error {
	if data = bytes.Trim(data, " \t\r\n"); len(data) == 0 || string(data) == "null" {
		data = []byte("null")
		if t.Kind == Struct || t.Kind == Map {
			data = []byte("{}")
		}
	}
	d := decodings.Get().(*decoding)
	defer func() {
		d.reset(nil)
		clear(d.path[:cap(d.path)])
		d.faults, d.stale, d.folded = nil, nil, nil
		decodings.Put(d)
	}()
	d.mode, d.exact, d.maxDepth = dec.Mode, dec.Exact, dec.MaxDepth
	d.Validator, d.MaxFaults = dec.Validator, dec.MaxFaults

	err := d.pass(data, t, v)
	if errors.Is(err, errRepeated) {
		if d.stale, err = d.findStale(data); err == nil {
			v.SetZero()
			err = d.pass(data, t, v)
		}
	}
	if err != nil {
		if tooDeep := CheckDepth(data, d.maxDepth); tooDeep != nil {
			return tooDeep
		}
		return parseError(err)
	}
	return d.Err()
}

// Unmarshal reads JSON that a server wrote into the value that p points to. See [Trusting].
func Unmarshal(data []byte, p any) error {
	v := reflect.ValueOf(p).Elem()
	t, err := Of(v.Type())
	if err != nil {
		return err
	}
	if data, err = CleanText(data); err != nil {
		return err
	}
	return Decoder{Mode: Trusting}.Decode(data, t, v)
}

func (d *decoding) pass(data []byte, t *Type, v reflect.Value) error {
	d.reset(data)
	d.path, d.faults, d.tooMany = d.path[:0], nil, 0
	if _, err := d.value(t, v); err != nil {
		return err
	}
	return d.end()
}

// value reads the next value into v. It reports false if that value as a whole is at fault.
func (d *decoding) value(t *Type, v reflect.Value) (bool, error) {
	next := d.tokens.PeekKind()
	if next == 'n' && (t.Kind != JSON || !t.Nullable()) {
		return d.null(t, v)
	}
	v, t = t.Fill(v), t.Base()

	var ok bool
	var err error
	switch {
	case t.Kind == None:
		return true, d.skip()
	case t.Kind == Any:
		return d.dynamic(t, v)
	case t.Kind == JSON:
		ok, err = d.custom(t, v)
	case next == '{' && t.Kind == Struct:
		ok, err = true, d.object(t, v)
	case next == '{' && t.Kind == Map:
		ok, err = true, d.entries(t, v)
	case next == '[' && (t.Kind == Slice || t.Kind == Array):
		ok, err = d.array(t, v)
	case next == '{' || next == '[':
		d.Fault(CodeInvalidType, t.Expected())
		return false, d.skip()
	default:
		var raw []byte
		if raw, err = d.tokens.ReadValue(); err == nil {
			ok = d.scalar(raw, t, v)
		}
	}
	return ok && (t.Enum == nil || d.mode == Trusting || d.CheckEnum(t, v)), err
}

func (d *decoding) null(t *Type, v reflect.Value) (bool, error) {
	ok := t.Nullable() || d.mode == Trusting
	switch {
	case t.Kind == Optional:
		v.Field(optionalSet).SetBool(true)
		v.Field(optionalNull).SetBool(true)
	case !ok && len(d.path) == 0:
		d.Fault(CodeRequired, isRequired)
	case !ok:
		d.Fault(CodeRequired, "must not be null")
	}
	return ok, d.skip()
}

// raw reads the next value as text, within the depth limit.
func (d *decoding) raw() ([]byte, error) {
	raw, err := d.tokens.ReadValue()
	if err != nil || d.maxDepth == 0 || raw[0] != '{' && raw[0] != '[' {
		return raw, err
	}
	if left := d.maxDepth - d.tokens.StackDepth(); left < 1 || CheckDepth(raw, left) != nil {
		return nil, TooDeep(d.maxDepth)
	}
	return raw, nil
}

func (d *decoding) skip() error {
	_, err := d.raw()
	return err
}

// open reads the start of an object or array.
func (d *decoding) open() error {
	if _, err := d.tokens.ReadToken(); err != nil {
		return err
	}
	if d.maxDepth > 0 && d.tokens.StackDepth() > d.maxDepth {
		return TooDeep(d.maxDepth)
	}
	return nil
}

// close reads the end of an object or array.
func (d *decoding) close() error {
	_, err := d.tokens.ReadToken()
	return err
}

func (d *decoding) array(t *Type, v reflect.Value) (bool, error) {
	if err := d.open(); err != nil {
		return false, err
	}
	// Elements past an upper bound are skipped: three bytes of JSON may stand for a large struct.
	n, tooMany := 0, d.tooMany
	for d.tooMany = 0; d.more(); n++ {
		if d.Full() || t.Kind == Array && n >= v.Len() || tooMany > 0 && n >= tooMany {
			if err := d.skip(); err != nil {
				return false, err
			}
			continue
		}
		if t.Kind == Slice {
			if n == v.Cap() {
				v.Grow(max(n, 4))
			}
			v.SetLen(n + 1)
		}
		d.EnterIndex(n)
		if _, err := d.value(t.Elem, v.Index(n)); err != nil {
			return false, err
		}
		d.Leave()
	}
	if t.Kind == Slice && n == 0 {
		v.Set(reflect.MakeSlice(t.Go, 0, 0))
	}
	if t.Kind == Array && n != v.Len() {
		d.Fault("len", fmt.Sprintf("must have exactly %d items", v.Len()))
		return false, d.close()
	}
	return true, d.close()
}
