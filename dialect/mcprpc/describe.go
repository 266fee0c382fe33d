package mcprpc

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/jsonschema"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/services"
	"github.com/treerpc/treerpc/procedure"
)

// maxName is the length that MCP allows a tool's name.
const maxName = 128

// notInName matches what a tool's name can't hold. MCP allows a dot, but the interfaces of many models don't.
var notInName = regexp.MustCompile(`[^A-Za-z0-9_-]`)

func toolName(path string) string {
	name := notInName.ReplaceAllString(path, "_")
	return name[:min(len(name), maxName)]
}

func describeTool(e *engine.Engine, name string, p *engine.Procedure) *mcp.Tool {
	api := describe.New([]*engine.Procedure{p}, nil)
	isQuery := p.Kind == procedure.KindQuery
	tool := &mcp.Tool{
		Name:        name,
		Description: description(p),
		InputSchema: inputSchema(e, api, p),
		Annotations: &mcp.ToolAnnotations{ReadOnlyHint: isQuery, IdempotentHint: isQuery || p.Idempotent},
	}
	if hasResult(p) {
		tool.OutputSchema = outputSchema(e, api, p.Out)
	}
	return tool
}

func description(p *engine.Procedure) string {
	lines := []string{cmp.Or(strings.TrimSpace(p.Description), fmt.Sprintf("Runs the %s %s.", p.Kind, p.Path))}
	if p.Deprecation != "" {
		lines = append(lines, "Deprecated: "+p.Deprecation)
	}
	for _, declared := range p.Declared {
		lines = append(lines, fmt.Sprintf("May fail with %s: %s", declared.Code, declared.Message))
	}
	return strings.Join(lines, "\n")
}

// keyArgument names the argument that stands for the header Idempotency-Key, which a model can't send.
// It is optional, as the header is, and outranks that.
const keyArgument = "idempotencyKey"

// takesKey reports whether p's tool has the [keyArgument]. It doesn't if the input has a field of that name itself,
// which then serves as the key.
func takesKey(p *engine.Procedure) bool {
	isNamesake := func(f *schema.Field) bool { return schema.Fold(f.Name) == schema.Fold(keyArgument) }
	return p.Idempotent && !slices.ContainsFunc(p.In.Base().Fields, isNamesake)
}

// inputSchema describes the arguments, which must be an object: the input's fields, or else the one member "value".
func inputSchema(e *engine.Engine, api *describe.API, p *engine.Procedure) jsonschema.Object {
	var s jsonschema.Object
	switch {
	case services.Wrapped(p.In):
		s = wrap(jsonschema.Standalone(api, e.Validator, p.In, describe.AsInput), !describe.MayBeLeftOut(p.In))
	case p.In.Base().Kind == schema.None:
		s = jsonschema.ObjectOf(jsonschema.Object{})
	default:
		s = jsonschema.Standalone(api, e.Validator, p.In.Base(), describe.AsInput)
	}
	if !takesKey(p) {
		return s
	}
	key := jsonschema.Typed("string").With("description",
		"Always send a new random text for each action. Repeat a call with the same text, and it takes effect only once.")
	properties, _ := s.Get("properties").(jsonschema.Object)
	return s.With("properties", properties.With(keyArgument, key))
}

func hasResult(p *engine.Procedure) bool { return p.Out.Base().Kind != schema.None }

// isObject reports whether every value of t is an object of fields, as a tool's result must be.
func isObject(t *schema.Type) bool { return t.Kind == schema.Struct }

func outputSchema(e *engine.Engine, api *describe.API, t *schema.Type) jsonschema.Object {
	s := jsonschema.Standalone(api, e.Validator, t, describe.AsOutput)
	if isObject(t) {
		return s
	}
	return wrap(s, true)
}

// wrap returns the schema of an object whose one member, "value", has the schema s. Definitions stay at the root.
func wrap(s jsonschema.Object, required bool) jsonschema.Object {
	wrapped := jsonschema.ObjectOf(jsonschema.With(services.Value, s.Without("$defs")))
	if required {
		wrapped = wrapped.With("required", []string{services.Value})
	}
	if definitions := s.Get("$defs"); definitions != nil {
		wrapped = wrapped.With("$defs", definitions)
	}
	return wrapped
}
