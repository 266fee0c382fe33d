package schema

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
)

func encodeMap(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	if !e.descend() {
		return dst, ErrCycle
	}
	entries, err := e.Entries(t, v)
	if err != nil {
		return dst, err
	}
	dst = append(dst, '{')
	for i, entry := range entries {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = AppendString(dst, entry.Name)
		dst = append(dst, ':')
		dst, err = e.Append(dst, t.Elem, entry.Value)
		if err != nil {
			return dst, err
		}
	}
	return append(dst, '}'), nil
}

// An Entry is one entry of a map, with its key's name in JSON.
type Entry struct {
	Name       string
	Key, Value reflect.Value
}

// Entries returns the entries of v, a value of the unconverted Map t, sorted by name.
func (e Encoder) Entries(t *Type, v reflect.Value) ([]Entry, error) {
	entries := make([]Entry, 0, v.Len())
	for it := v.MapRange(); it.Next(); {
		key := it.Key()
		name, err := e.keyName(t.Key, key)
		if err != nil {
			return nil, err
		}
		entries = append(entries, Entry{Name: name, Key: key, Value: it.Value()})
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries, nil
}

// keyName returns the name in JSON of v, a map's key of type t.
func (e Encoder) keyName(t *Type, v reflect.Value) (string, error) {
	switch {
	case t.isOwnEnum() && !e.Unchecked && !t.Allows(v):
		return "", t.NotInEnum()
	case t.Convert != nil:
		sent, err := t.Convert.to(v)
		if err != nil {
			return "", err
		}
		return e.keyName(t.Convert.Wire, sent)
	case t.Kind == Int:
		return strconv.FormatInt(v.Int(), 10), nil
	case t.Kind == Uint:
		return strconv.FormatUint(v.Uint(), 10), nil
	case t.Kind == Text:
		text, err := t.TextOf(v)
		return string(text), err
	default:
		return v.String(), nil
	}
}
