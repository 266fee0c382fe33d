package codegen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// addRoutes adds the tree from which the runtime builds a client. Every page downloads it,
// so a procedure is only a number, which leads to traits that many share.
func (f *tsFolder) addRoutes() {
	var traits []string
	for _, p := range f.Procedures {
		traits = append(traits, traitsOf(p))
	}
	slices.Sort(traits)
	traits = slices.Compact(traits)

	var code strings.Builder
	code.WriteString("import type { Routes } from '../runtime/protocol.js';\n\nexport const routes: Routes = [\n  ")
	code.WriteString(routeTree(f.Procedures, traits, 0) + ",\n  [\n")
	for _, literal := range traits {
		code.WriteString("    " + literal + ",\n")
	}
	code.WriteString("  ],\n];\n")
	f.add("router/routes.ts", code.String())
}

// routeTree returns a literal of the runtime's type RouteTree, for a branch at that depth.
func routeTree(procedures []*engine.Procedure, traits []string, depth int) string {
	indent := strings.Repeat(tsIndent, depth+1)
	var code strings.Builder
	for name, group := range children(procedures, depth) {
		code.WriteString(indent + tsIndent + memberStart(name))
		if len(group[0].Segments) == depth+1 {
			code.WriteString(strconv.Itoa(slices.Index(traits, traitsOf(group[0]))) + ",\n")
		} else {
			code.WriteString(routeTree(group, traits, depth+1) + ",\n")
		}
	}
	return "{\n" + code.String() + indent + "}"
}

// traitsOf returns a literal of the runtime's type Traits.
func traitsOf(p *engine.Procedure) string {
	method := "mutate"
	switch {
	case p.Kind == procedure.KindQuery:
		method = "query"
	case p.Kind == procedure.KindSubscription:
		method = "subscribe"
	case p.Shape == engine.ShapeStream:
		method = "stream"
	}

	traits := []string{"type: " + tsString(method)}
	if p.Idempotent {
		traits = append(traits, "idempotent: true")
	}
	if p.Cache != nil {
		traits = append(traits, "cached: true")
	}
	if p.Shape == engine.ShapeFile {
		traits = append(traits, "download: true")
	}
	if p.Uploads {
		var fields []string
		for _, field := range p.In.FileFields() {
			fields = append(fields, tsString(field.Name))
		}
		traits = append(traits, "files: ["+strings.Join(fields, ", ")+"]")
	}
	return "{ " + strings.Join(traits, ", ") + " }"
}
