package schema

import (
	"fmt"
	"reflect"
)

// CaseOf returns the case that v, a value of the unconverted Union t, holds, with the struct of that case.
func (t *Type) CaseOf(v reflect.Value) (*Case, reflect.Value, error) {
	if v.IsNil() {
		return nil, v, fmt.Errorf("the union %s is nil; set it, or let the field be left out with omitempty", t.Go)
	}
	v = v.Elem()
	g := v.Type()
	for _, c := range t.Cases {
		if c.Go != g {
			continue
		}
		content := reflect.Indirect(v)
		if !content.IsValid() {
			return nil, v, fmt.Errorf("the union %s holds a nil %s", t.Go, g)
		}
		return c, content, nil
	}
	for _, c := range t.Cases {
		if c.Type.Go == pointee(g) {
			return nil, v, fmt.Errorf("the union %s holds a %s, but its case is %s; use that", t.Go, g, c.Go)
		}
	}
	return nil, v, fmt.Errorf("the union %s holds a %s, which is none of its cases; add it to wiretype.Union", t.Go, g)
}

func encodeUnion(e Encoder, dst []byte, t *Type, v reflect.Value) ([]byte, error) {
	if e.Unchecked && v.IsNil() {
		return append(dst, "null"...), nil
	}
	if e.Unchecked && v.Elem().Type() == t.otherCase {
		return e.Marshal(dst, v.Elem().Field(otherCaseJSON).Interface())
	}
	c, content, err := t.CaseOf(v)
	if err != nil {
		return dst, err
	}
	dst, err = e.appendFields(append(dst, c.opening...), c.Type, content)
	return append(dst, '}'), err
}
