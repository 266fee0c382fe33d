package schema

import (
	stdjson "encoding/json"
	"errors"
	"fmt"
	"reflect"
)

// otherCaseShape is the underlying type of the struct in which a client keeps a case that it doesn't know.
var otherCaseShape = reflect.TypeFor[struct {
	Tag  string
	JSON stdjson.RawMessage
}]()

// The positions of its fields.
const (
	otherCaseTag = iota
	otherCaseJSON
)

// DeclareUnion says that the interface I holds one of the cases, which the member called tag tells apart.
func DeclareUnion[I any](tag string, cases []DeclaredCase) error {
	g := reflect.TypeFor[I]()
	if g.Kind() != reflect.Interface {
		return errors.New("the type is no interface; define one with an unexported method that each case has")
	}
	if tag == "" {
		return errors.New(`the tag's name is empty; use one such as "type"`)
	}
	f := &form{name: "Union", tag: tag, hold: hold[I]}
	var errs []error
	for _, c := range cases {
		errs = append(errs, f.addCase(g, c))
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	if len(f.cases) == 0 {
		return errors.New("there are no cases; list at least one")
	}
	return declareForm(g, f)
}

// hold is union.Set(value), without the search through the value's methods that reflect would make each time.
func hold[I any](union, value reflect.Value) {
	*union.Addr().Interface().(*I) = value.Interface().(I)
}

func (f *form) addCase(union reflect.Type, c DeclaredCase) error {
	if c.Go == nil {
		return errors.New("a case is empty; make it with wiretype.Case")
	}
	if !c.Go.Implements(union) {
		if reflect.PointerTo(c.Go).Implements(union) {
			return fmt.Errorf("only *%[1]s implements the interface; write Case[*%[1]s]", c.Go)
		}
		return fmt.Errorf("case %s doesn't implement the interface; give it the interface's methods", c.Go)
	}
	if c.Other {
		if f.otherCase != nil || !c.Go.ConvertibleTo(otherCaseShape) {
			return fmt.Errorf("OtherCase[%s] must be the only one, and a struct{ Tag string; JSON json.RawMessage }", c.Go)
		}
		f.otherCase = c.Go
		return nil
	}

	content := pointee(c.Go)
	switch {
	case content.Kind() != reflect.Struct:
		return fmt.Errorf("case %s is no struct, so it has no place for the tag; make it a field of a struct", c.Go)
	case writesJSON(content) || readsJSON(content) || writesText(content) || readsText(content):
		return fmt.Errorf("case %s marshals itself, so it has no place for the tag; make it a field of a struct", c.Go)
	case c.Tag == "":
		return fmt.Errorf("case %s has an empty tag; give it a name", c.Go)
	}
	for _, earlier := range f.cases {
		if earlier.Tag == c.Tag {
			return fmt.Errorf("cases %s and %s both have the tag %q; give each its own", earlier.Go, c.Go, c.Tag)
		}
		if pointee(earlier.Go) == content {
			return fmt.Errorf("%s is the case of both %q and %q; define a type for each", content, earlier.Tag, c.Tag)
		}
	}
	for _, field := range candidates(content, nil, false, nil) {
		if Fold(field.name) == Fold(f.tag) {
			return fmt.Errorf("field %s.%s is named like the tag %q; remove it, or rename one of the two",
				content, field.Name, f.tag)
		}
	}
	f.cases = append(f.cases, c)
	return nil
}
