package codegen

import (
	"errors"
	"fmt"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
)

// WithStrictTypes makes a generator fail wherever a type would come out as any JSON without
// being any or json.RawMessage, and wherever a Values method is ignored for its signature.
// The error names each field, and the declaration that cures it.
//
// In TypeScript and Zod it also narrows an input with a oneof rule to that rule's literals.
// By default such an input is a string or a number, and vague types pass in silence.
func WithStrictTypes() Option {
	return func(c *config) { c.strict = true }
}

// A strictCheck collects the places whose types are vague.
type strictCheck struct {
	seen     map[visit]bool
	reported map[string]bool
	errs     []error
}

// A visit is a type at one place, travelling one way.
type visit struct {
	t     *schema.Type
	place string
	dir   describe.Direction
}

func checkStrictly(procedures []*engine.Procedure) error {
	c := &strictCheck{seen: map[visit]bool{}, reported: map[string]bool{}}
	for _, p := range procedures {
		c.check(p, visit{t: p.In, place: "the input of " + p.Path, dir: asInput})
		c.check(p, visit{t: p.Out, place: "the result of " + p.Path, dir: asOutput})
		for _, e := range p.Declared {
			if e.Details != nil {
				place := fmt.Sprintf("the details of %s in %s", e.Code, p.Path)
				c.check(p, visit{t: e.Details, place: place, dir: asOutput})
			}
		}
	}
	return errors.Join(c.errs...)
}

// check reports each field once, with the first procedure that leads to it.
func (c *strictCheck) check(p *engine.Procedure, v visit) {
	v.t = describe.Travelling(v.t, v.dir)
	if c.seen[v] {
		return
	}
	c.seen[v] = true

	if why := v.t.Vague(); why != "" && !c.reported[v.place+why] {
		c.reported[v.place+why] = true
		c.errs = append(c.errs, fmt.Errorf("codegen: %s: %s: %s", p.Path, v.place, why))
	}
	for child, field := range v.t.Children() {
		inner := visit{t: child, place: v.place, dir: v.dir}
		if field != nil {
			inner.place = "field " + field.String()
		}
		c.check(p, inner)
	}
}
