package codegen

import (
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
)

// WithDates makes each time a Date in a TypeScript client: in inputs, results, events and the details of errors.
// A Date keeps milliseconds and no time zone, and the keys of a map stay strings.
// By default a time is a string, and the client has no code for dates.
func WithDates() Option {
	return func(c *config) { c.dates = true }
}

// addDatePlans adds the module that tells the runtime where the times are in what the server sends.
func (f *tsFolder) addDatePlans() {
	planner := &datePlanner{timed: typesWithTimes(f.Procedures), positions: map[*schema.Type]int{}}
	var procedures strings.Builder
	for _, p := range f.Procedures {
		var members, errs []string
		if planner.timed[p.Out] {
			members = append(members, "result: "+planner.plan(p.Out))
		}
		for _, declared := range p.Declared {
			if planner.timed[declared.Details] {
				errs = append(errs, memberStart(string(declared.Code))+planner.plan(declared.Details))
			}
		}
		if errs != nil {
			members = append(members, "errors: "+objectLiteral(errs))
		}
		if members != nil {
			procedures.WriteString("    " + memberStart(p.Path) + objectLiteral(members) + ",\n")
		}
	}

	var code strings.Builder
	code.WriteString("import type { DatePlans } from '../dates/plan.js';\n\n")
	code.WriteString("export const datePlans: DatePlans = {\n  table: [\n")
	for _, plan := range planner.table {
		code.WriteString("    " + plan + ",\n")
	}
	code.WriteString("  ],\n  procedures: {\n" + procedures.String() + "  },\n};\n")
	f.add("router/dates.ts", code.String())
}

// typesWithTimes returns those types in results and errors that are a time, or have one somewhere inside.
func typesWithTimes(procedures []*engine.Procedure) map[*schema.Type]bool {
	// Types may form cycles, so this first finds who holds whom, and then goes up from each time.
	holders := map[*schema.Type][]*schema.Type{}
	seen := map[*schema.Type]bool{nil: true}
	var pending []*schema.Type
	var visit func(t *schema.Type)
	visit = func(t *schema.Type) {
		if seen[t] {
			return
		}
		seen[t] = true
		if t.Kind == schema.Time && t.Enum == nil {
			pending = append(pending, t)
		}
		for child := range t.Children() {
			holders[child] = append(holders[child], t)
			visit(child)
		}
	}
	for _, p := range procedures {
		visit(p.Out)
		for _, declared := range p.Declared {
			visit(declared.Details)
		}
	}

	timed := map[*schema.Type]bool{}
	for ; len(pending) > 0; pending = pending[1:] {
		if t := pending[0]; !timed[t] {
			timed[t] = true
			pending = append(pending, holders[t]...)
		}
	}
	return timed
}

// A datePlanner writes literals of the runtime's type Plan.
type datePlanner struct {
	timed     map[*schema.Type]bool
	table     []string
	positions map[*schema.Type]int // in table
}

// plan returns the plan of a type that has times. For one that holds others, it is a position in the table.
func (p *datePlanner) plan(t *schema.Type) string {
	switch {
	case t.Kind == schema.Time:
		return "'date'"
	case t.Wire != nil:
		return p.plan(t.Wire)
	case t.Kind == schema.Pointer || t.Kind == schema.Optional:
		return p.plan(t.Elem)
	}
	position, ok := p.positions[t]
	if !ok {
		position = len(p.table)
		p.positions[t] = position
		p.table = append(p.table, "") // the place is taken first, as t may hold itself
		entry := p.entry(t)
		p.table[position] = entry
	}
	return strconv.Itoa(position)
}

// entry returns the plan of a list, map, union or struct.
func (p *datePlanner) entry(t *schema.Type) string {
	if t.Elem != nil {
		return "{ each: " + p.plan(t.Elem) + " }"
	}
	var members []string
	for _, c := range t.Cases {
		if p.timed[c.Type] {
			members = append(members, memberStart(c.Tag)+p.plan(c.Type))
		}
	}
	if t.Kind == schema.Union {
		return "{ tag: " + tsString(t.Tag) + ", cases: " + objectLiteral(members) + " }"
	}
	for _, f := range t.Fields {
		if p.timed[f.Type] {
			members = append(members, memberStart(f.Name)+p.plan(f.Type))
		}
	}
	return "{ members: " + objectLiteral(members) + " }"
}

// memberStart starts a member of an object literal.
func memberStart(name string) string {
	return zodKey(name) + ": "
}

func objectLiteral(members []string) string {
	return "{ " + strings.Join(members, ", ") + " }"
}
