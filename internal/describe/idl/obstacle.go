package idl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
)

// A Language says what an exporter can write.
type Language struct {
	Name string
	// Kinds lists the kinds of type that it carries. Any other is an obstacle, so a new kind is left out by name
	// until the exporter has been taught it. With schema.JSON it carries only those types that have a wire type.
	Kinds []schema.Kind
	// Objection returns what the language's syntax can't say of t itself, or "". It isn't shown the keys of maps.
	Objection func(t *schema.Type) string
}

// Obstacle returns why the language can't describe p's input or result, or "" if it can.
func (l Language) Obstacle(p *engine.Procedure) string {
	var found string
	keys := map[*schema.Type]bool{}
	visit := func(t *schema.Type, via *schema.Field) {
		keys[t.Key] = true
		if found != "" || keys[t] {
			return
		}
		found = l.obstacle(t)
		if found != "" && via != nil {
			found = fmt.Sprintf("in field %s, %s", via, found)
		}
	}
	p.In.Walk(visit)
	p.Out.Walk(visit)
	return found
}

func (l Language) obstacle(t *schema.Type) string {
	switch {
	case !slices.Contains(l.Kinds, t.Kind):
		return l.notCarried(t)
	case t.Kind == schema.JSON && t.Wire == nil:
		return fmt.Sprintf("%s marshals itself and has no WireType method", t.Go)
	case t.Elem != nil && t.Base() == t && OnWire(t.Elem).Kind == schema.None:
		return fmt.Sprintf("%s holds nothing but nulls", t.Go)
	case endless(t, nil):
		return fmt.Sprintf("%s contains itself, but not through a named struct", t.Go)
	}
	return l.Objection(t)
}

func (l Language) notCarried(t *schema.Type) string {
	if t.Kind == schema.Any {
		return "a value may be any JSON"
	}
	return fmt.Sprintf("%s is a %s, which %s can't carry", t.Go, strings.ToLower(t.Kind.String()), l.Name)
}

// endless reports whether writing t in place would never end. Outer holds the types that it is being written in.
func endless(t *schema.Type, outer []*schema.Type) bool {
	if t.Kind == schema.Struct && t.Go.Name() != "" {
		return false
	}
	if slices.Contains(outer, t) {
		return true
	}
	outer = append(outer, t)
	for child := range t.Children() {
		if endless(child, outer) {
			return true
		}
	}
	return false
}

// LeftOut returns the comment that stands in the place of a procedure with an obstacle.
func LeftOut(p *engine.Procedure, obstacle string) string {
	return fmt.Sprintf("// %s is left out: %s.", p.Path, obstacle)
}
