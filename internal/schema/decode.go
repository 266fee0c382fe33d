package schema

import (
	"bytes"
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
	// Stored is Trusting for a value that will be sent on. Numbers are exact, as by
	// [Decoder.Exact], and a field that an older version didn't have gets its default.
	Stored
)

// A Decoder reads JSON into Go values. Its zero value is strict, runs no validate rules, and stops at the first fault.
type Decoder struct {
	Mode      Mode
	Validator *Validator
	MaxDepth  int // 0 leaves only the scanner's limit of 10,000
	MaxFaults int
	MaxSize   int64 // of the decoded value, in bytes; 0 is no limit
	Exact     bool  // inside any, a number that a float64 would change is a json.Number

	// Files holds what came beside the JSON, by the name of the part. They go into the struct's file fields.
	Files map[string][]Upload
}

// decoding is the state of one pass over one text.
type decoding struct {
	scanner
	Checker
	maxDepth int
	mode     Mode
	exact    bool
	files    map[string][]Upload

	repeats    repeats
	sent       []byte // in a second pass, the text that still has its replaced members
	lookahead  lookahead
	insideWire bool   // the value is only being checked against a wire type, and will be thrown away
	folded     []byte // room for a folded name
}

var decodings = sync.Pool{New: func() any { return new(decoding) }}

// Decode reads data, which has passed [CleanText], into v, a settable zero value of t. Empty data
// is a missing input. The error is a [ParseError], [Faults] or [TooLarge]. v keeps no part of data.
func (dec Decoder) Decode(data []byte, t *Type, v reflect.Value) error {
	_, err := dec.DecodeSized(data, t, v)
	return err
}

// DecodeSized is [Decoder.Decode], and also returns about how many bytes of memory the value takes.
func (dec Decoder) DecodeSized(data []byte, t *Type, v reflect.Value) (int64, error) {
	data = orMissingInput(data, t)
	d := decodings.Get().(*decoding)
	defer d.release()

	d.start(&dec, data)
	t.decode(d, t, v)
	if d.repeats == mustStartOver {
		plain, ok := withoutReplaced(data, dec.MaxDepth)
		if !ok {
			return 0, syntaxError(data, dec.MaxDepth)
		}
		d.start(&dec, plain)
		d.repeats = removed
		d.sent = data
		v.SetZero()
		t.decode(d, t, v)
	}
	if !d.end() {
		return 0, syntaxError(data, dec.MaxDepth)
	}
	return d.spent, d.Err()
}

// Unmarshal reads JSON that a server wrote into the value that p points to. See [Trusting].
func Unmarshal(data []byte, p any) error {
	return Decoder{Mode: Trusting}.Unmarshal(data, p)
}

// Unmarshal is [Decoder.Decode] for text that is not yet cleaned, and the zero value that p points to.
func (dec Decoder) Unmarshal(data []byte, p any) error {
	v := reflect.ValueOf(p).Elem()
	t, err := Of(v.Type())
	if err != nil {
		return err
	}
	data, err = CleanText(data)
	if err != nil {
		return err
	}
	return dec.Decode(data, t, v)
}

// orMissingInput returns data, or what stands for a t if data is empty or null.
func orMissingInput(data []byte, t *Type) []byte {
	if len(data) > 0 && (isSpace(data[0]) || isSpace(data[len(data)-1])) {
		data = bytes.Trim(data, whiteSpace)
	}
	switch {
	case len(data) > 0 && string(data) != "null":
		return data
	case t.Kind == Struct || t.Kind == Map || t.byFields != nil && t.Wire == nil:
		return []byte("{}")
	default:
		return []byte("null")
	}
}

func (d *decoding) start(dec *Decoder, data []byte) {
	*d = decoding{
		scanner: newScanner(data, dec.MaxDepth),
		Checker: Checker{
			Validator: dec.Validator,
			MaxFaults: dec.MaxFaults,
			MaxSize:   dec.MaxSize,
			Trusting:  dec.Mode == Trusting || dec.Mode == Stored,
			path:      d.path[:0],
		},
		maxDepth: dec.MaxDepth,
		mode:     dec.Mode,
		exact:    dec.Exact || dec.Mode == Stored,
		files:    dec.Files,
	}
}

// release returns d to the pool, with nothing of the input in it.
func (d *decoding) release() {
	path := d.path[:cap(d.path)]
	clear(path)
	*d = decoding{}
	d.path = path
	decodings.Put(d)
}

// decodePart strictly reads a text of its own, which has no repeated members, as the value at the current path.
// It reports whether that went without a fault.
func (c *Checker) decodePart(data []byte, t *Type, v reflect.Value) bool {
	return c.decodeApart(&decoding{scanner: newScanner(data, 0)}, t, v)
}

// decodeApart lends the checker to another decoding, for one value.
func (c *Checker) decodeApart(d *decoding, t *Type, v reflect.Value) bool {
	before := c.attempts
	trusting := c.Trusting
	d.Checker = *c
	d.Trusting = false
	d.repeats = removed
	t.decode(d, t, v)
	*c = d.Checker
	c.Trusting = trusting
	if !d.end() {
		c.Fault(CodeInvalidType, t.Expected())
	}
	return c.attempts == before && !c.overspent()
}

// mismatch reads a value that is no t, which may be null.
func (d *decoding) mismatch(t *Type) Presence {
	isNull := d.peek() == 'n'
	d.skip()
	switch {
	case !isNull:
		return d.refuse(t.Expected())
	case d.Trusting:
		return readAsNull
	default:
		return d.refuseNull()
	}
}

func (d *decoding) refuse(message string) Presence {
	d.Fault(CodeInvalidType, message)
	return Faulty
}

func (d *decoding) refuseNull() Presence {
	if len(d.path) == 0 {
		d.Fault(CodeRequired, isRequired)
	} else {
		d.Fault(CodeRequired, "must not be null")
	}
	return Faulty
}

func presentIf(ok bool) Presence {
	if ok {
		return Present
	}
	return Faulty
}

func decodeNone(d *decoding, _ *Type, _ reflect.Value) Presence {
	d.skip()
	return Present
}

func decodeWrapped(d *decoding, t *Type, v reflect.Value) Presence {
	if d.peek() != 'n' {
		d.spendOnPointer(t)
		return t.Elem.decode(d, t.Elem, t.makePresent(v))
	}
	d.skip()
	if t.Kind == Optional {
		v.Field(optionalSet).SetBool(true)
		v.Field(optionalNull).SetBool(true)
	}
	return Present
}

func decodeConverted(d *decoding, t *Type, v reflect.Value) Presence {
	before := d.attempts
	wire := t.Convert.Wire
	sent := wire.New()
	presence := wire.decode(d, wire, sent)
	if d.failed || presence == Faulty || presence == readAsNull && !wire.Nullable() {
		return presence
	}
	return presentIf(d.convert(t, sent, v, before))
}

func decodeEnum(decode decodeFunc) decodeFunc {
	return func(d *decoding, t *Type, v reflect.Value) Presence {
		presence := decode(d, t, v)
		if presence != Faulty && !d.Trusting && !d.CheckEnum(t, v) {
			return Faulty
		}
		return presence
	}
}

// decodeFile reads JSON that stands where a file belongs.
func decodeFile(d *decoding, t *Type, _ reflect.Value) Presence {
	return d.mismatch(t)
}
