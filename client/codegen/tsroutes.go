package codegen

import (
	"maps"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

// addRoutes adds the list from which the runtime builds a client. Every page downloads it,
// so procedures with the same traits share one entry.
func (f *tsFolder) addRoutes() {
	paths := map[string][]string{} // by traits
	for _, p := range f.Procedures {
		traits := traitsOf(p)
		paths[traits] = append(paths[traits], p.Path)
	}

	var code strings.Builder
	code.WriteString("import type { Routes } from '../runtime/protocol.js';\n\nexport const routes: Routes = [\n")
	for _, traits := range slices.Sorted(maps.Keys(paths)) {
		code.WriteString("  [\n    " + traits + ",\n")
		for _, path := range paths[traits] {
			code.WriteString("    " + tsString(path) + ",\n")
		}
		code.WriteString("  ],\n")
	}
	code.WriteString("];\n")
	f.add("router/routes.ts", code.String())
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
		for _, field := range p.In.Fields {
			fields = append(fields, tsString(field.Name))
		}
		traits = append(traits, "files: ["+strings.Join(fields, ", ")+"]")
	}
	return "{ " + strings.Join(traits, ", ") + " }"
}
