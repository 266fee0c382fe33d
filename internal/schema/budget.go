package schema

import (
	"fmt"
	"reflect"
)

// Three bytes of input may stand for a struct of any size, so the length of an input says little
// about the memory that it takes. A decoder asks its Checker before it allocates.

// TooLarge is the error of an input whose decoded form would take more than Limit bytes.
// Its text is meant for the caller.
type TooLarge struct {
	Limit int64
}

func (e TooLarge) Error() string {
	return fmt.Sprintf("Once decoded, the input would be larger than the limit of %d bytes", e.Limit)
}

// The shape of Go's maps, near enough.
const (
	mapHeaderSize = 48
	mapGroupSlots = 8   // a map has room for so many entries from its first one on
	maxSlotSize   = 128 // a larger key or value lies behind a pointer
)

// Spend accounts for bytes that the decoder is about to allocate. It reports false if they are
// more than MaxSize allows: the decoder must stop, and [Checker.Err] returns [TooLarge].
func (c *Checker) Spend(bytes int) bool {
	c.spent += int64(bytes)
	if c.overspent() {
		c.full = true
		return false
	}
	return true
}

// affords reports whether Spend would allow so many bytes.
func (c *Checker) affords(bytes int) bool {
	return c.MaxSize <= 0 || c.spent+int64(bytes) <= c.MaxSize
}

// Spent returns the bytes that have been accounted for.
func (c *Checker) Spent() int64 { return c.spent }

func (c *Checker) overspent() bool {
	return c.spent > c.MaxSize && c.MaxSize > 0
}

// SpendOnEntry is [Checker.Spend] for one more entry in a map of type g that has n.
func (c *Checker) SpendOnEntry(g reflect.Type, n int) bool {
	slot := 1 // its control byte
	apart := 0
	for _, size := range [...]int{int(g.Key().Size()), int(g.Elem().Size())} {
		if size > maxSlotSize {
			apart += size
			size = wordSize
		}
		slot += size
	}
	switch {
	case n == 0:
		return c.Spend(mapGroupSlots*slot + apart)
	case n < mapGroupSlots:
		return c.Spend(apart)
	default:
		return c.Spend(2*slot + apart) // a map that has just grown is half empty
	}
}

// spendOnPointer is [Checker.Spend] for making a value of the Pointer or Optional t present.
func (c *Checker) spendOnPointer(t *Type) bool {
	if t.Kind == Optional || t.null != nil {
		return true
	}
	return c.Spend(int(t.Go.Elem().Size()))
}

// target is [Field.Target], and accounts for the embedded structs that it allocates.
func (c *Checker) target(f *Field, v reflect.Value) reflect.Value {
	if f.ViaPointer {
		if _, allocated := follow(v, f.Index); !allocated {
			c.Spend(int(f.Owner.Size()))
		}
	}
	return f.Target(v)
}

// TooMany reports whether the slice or map at the current path, with its n entries so far,
// is sure to break one of its rules. The decoder should then skip the rest; the rule reports the fault.
func (c *Checker) TooMany(n int) bool {
	rules := c.rules()
	return rules != nil && rules.tooMany > 0 && n >= rules.tooMany
}

// tooMany returns the least n for which TooMany holds for a value of t, or 0 if there is none.
func (c *Checker) tooMany(t *Type) int {
	if rules := c.rules(); rules != nil && rules.on == t {
		return rules.tooMany
	}
	return 0
}
