package schema

import (
	"bytes"
	"fmt"
	"reflect"
)

func decodeSlice(slice *Type) decodeFunc {
	empty := reflect.MakeSlice(slice.Go, 0, 0)
	size := int(slice.Go.Elem().Size())
	return func(d *decoding, t *Type, v reflect.Value) Presence {
		if d.peek() != '[' {
			return d.mismatch(t)
		}
		start := d.at
		if !d.open(']') {
			v.Set(empty)
			return Present
		}
		d.elements(t, v, start, size)
		return Present
	}
}

// elements reads an open array that began at start, and is not empty, into a slice whose elements have that size.
func (d *decoding) elements(t *Type, v reflect.Value, start, size int) {
	tooMany := d.tooMany(t)
	n := 0
	room := 0
	d.EnterIndex(0)
	for more := true; more; more = d.next(']') {
		if n == room && (n < tooMany || tooMany == 0) && !d.Full() {
			room += d.moreRoom(start, n, size)
			if tooMany > 0 {
				room = min(room, tooMany)
			}
			if d.Spend((room - n) * size) {
				lengthen(v, room)
			}
		}
		if n == room || d.Full() { // the input is refused, so the rest is parsed but not kept
			d.skip()
			continue
		}
		d.path[len(d.path)-1].index = n
		t.Elem.decode(d, t.Elem, v.Index(n))
		n++
	}
	d.Leave()
	v.SetLen(n)
}

// lengthen gives the slice v that length, in a new array of just that size.
func lengthen(v reflect.Value, length int) {
	if v.Len() == 0 {
		v.Grow(length) // this spares the header that MakeSlice allocates
		v.SetLen(length)
		return
	}
	longer := reflect.MakeSlice(v.Type(), length, length)
	reflect.Copy(longer, v)
	v.Set(longer)
}

const (
	// A slice starts with room for firstElements, or for as many as fit into firstBytes.
	firstElements = 4
	firstBytes    = 256
	// It at least doubles until it has doubledBytes, and from then on grows by at least a quarter.
	doubledBytes = 64 << 10
	// maxGuessRatio limits the bytes that a guess may allocate for each byte of the text that it rests on.
	maxGuessRatio = 4
)

// moreRoom returns by how many elements to grow a slice that is full with n, when another comes next.
//
// It guesses how many are left from the commas up to the next bracket, taking them to be like the ones before.
// That is exact for most arrays with no others inside, and costs far less than a parse. No text serves
// the guesses of two arrays, so wrong ones waste no more than a small multiple of the input.
func (d *decoding) moreRoom(start, n, size int) int {
	size = max(size, 1)
	if n == 0 {
		return max(1, min(firstElements, firstBytes/size))
	}
	least := n
	if n*size > doubledBytes {
		least = (n + 3) / 4
	}

	ahead, _, _ := bytes.Cut(d.data[d.at:], []byte("]"))
	ahead, _, _ = bytes.Cut(ahead, []byte("["))
	commasAhead := bytes.Count(ahead, []byte(",")) + 1
	if commasAhead <= least {
		return least
	}
	commasEach := bytes.Count(d.data[start:d.at], []byte(",")) / n
	guess := min((commasAhead+commasEach-1)/commasEach, max(n, maxGuessRatio*len(ahead)/size))
	if !d.affords(guess * size) {
		return least
	}
	return max(guess, least)
}

func decodeArray(d *decoding, t *Type, v reflect.Value) Presence {
	if d.peek() != '[' {
		return d.mismatch(t)
	}
	n := 0
	for more := d.open(']'); more; more = d.next(']') {
		if n >= v.Len() || d.Full() {
			d.skip()
		} else {
			d.EnterIndex(n)
			t.Elem.decode(d, t.Elem, v.Index(n))
			d.Leave()
		}
		n++
	}
	if n != v.Len() {
		d.Fault("len", fmt.Sprintf("must have exactly %d items", v.Len()))
		return Faulty
	}
	return Present
}
