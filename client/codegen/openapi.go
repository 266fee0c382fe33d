package codegen

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// OpenAPI returns openapi.json, an OpenAPI 3.1 document with an operation for each query and mutation.
// It describes what httpadapter.NewPerProcedure serves. Subscriptions are left out.
func OpenAPI(app *router.Router, opts ...Option) (*Files, error) {
	src, err := load(app, opts, func(name string) bool { return name == errorSchema || name == faultSchema })
	if err != nil {
		return nil, err
	}
	d := &document{source: src, schemas: newSchemaPrinter(src)}
	var paths object
	for _, p := range src.Procedures {
		if p.Kind != procedure.KindSubscription {
			paths.set("/"+url.PathEscape(p.Path), d.pathItem(p))
		}
	}

	files := newFiles("openapi")
	text, err := json.Marshal(object{
		{"openapi", "3.1.0"},
		{"x-generated", files.marker()},
		{"info", object{{"title", cmp.Or(src.openAPI.title, "API")}, {"version", cmp.Or(src.openAPI.version, "0")}}},
		{"servers", []object{{{"url", cmp.Or(strings.TrimRight(src.openAPI.server, "/"), src.openAPI.server, "/api/rpc")}}}},
		// The router can't tell which steps want credentials, so every operation may have them.
		{"security", []object{{}, {{"bearer", []string{}}}}},
		{"paths", paths},
		{"components", d.components()},
	}, jsontext.WithIndent("  "), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return nil, fmt.Errorf("codegen: %w", err)
	}
	files.add("openapi.json", append(text, '\n'))
	return files, nil
}

type openAPIConfig struct {
	title, version, server string
	postQueries            bool
}

// WithInfo sets an OpenAPI document's title, and the version of the API. The defaults are "API" and "0".
func WithInfo(title, version string) Option {
	return func(c *config) { c.openAPI.title, c.openAPI.version = title, version }
}

// WithServerURL tells an OpenAPI document where httpadapter.NewPerProcedure is mounted.
// The URL may be relative to the document's own. The default is "/api/rpc".
func WithServerURL(url string) Option {
	return func(c *config) { c.openAPI.server = url }
}

// WithPostQueries makes an OpenAPI document describe each query that has an input as a POST, which
// is never cached. By default it is a GET with JSON in a parameter, which some tools take for a plain string.
func WithPostQueries() Option {
	return func(c *config) { c.openAPI.postQueries = true }
}

// The components that every document has.
const (
	errorSchema = "RPCError"
	faultSchema = "RPCFault"
)

type document struct {
	*source
	schemas *schemaPrinter
}

func (d *document) pathItem(p *engine.Procedure) object {
	operation := object{{"operationId", p.Path}}
	if len(p.Segments) > 1 {
		operation.set("tags", p.Segments[:1])
	}
	operation.describe(d.procedureDoc(p))

	method, input := "post", d.schemas.value(p.In, asInput, place{})
	switch none := p.In.Kind == schema.None; {
	case p.Kind == procedure.KindQuery && none:
		method = "get"
	case p.Kind == procedure.KindQuery && !d.openAPI.postQueries:
		method = "get"
		operation.set("parameters", []object{{{"name", "input"}, {"in", "query"}, {"required", !mayBeLeftOut(p.In)}, jsonContent(input)}})
	case none:
		input = object{{"type", "object"}, {"description", "There is no input; send {}."}}
		fallthrough
	default:
		// Without a body, tools leave out the Content-Type that every POST needs.
		operation.set("requestBody", object{{"required", true}, jsonContent(input)})
	}
	if p.Idempotent {
		operation.set("parameters", []object{{
			{"name", "Idempotency-Key"}, {"in", "header"}, {"schema", typed("string")},
			{"description", "The mutation runs once for each key. A repeat gets the first reply."},
		}})
	}
	operation.set("responses", d.responses(p))
	return object{{method, operation}}
}

func (d *document) responses(p *engine.Procedure) object {
	responses := object{{"200", object{
		{"description", "The result."},
		jsonContent(envelope(true, "data", d.schemas.value(p.Out, asOutput, place{}))),
	}}}

	byStatus := map[int][]engine.Declared{}
	for _, e := range p.Declared {
		byStatus[e.Status] = append(byStatus[e.Status], e)
	}
	if p.In.Kind != schema.None && !slices.ContainsFunc(byStatus[http.StatusBadRequest], isValidation) {
		byStatus[http.StatusBadRequest] = append(byStatus[http.StatusBadRequest],
			engine.Declared{Code: procedure.ValidationError, Message: procedure.Invalid().Message})
	}
	for _, status := range slices.Sorted(maps.Keys(byStatus)) {
		responses.set(strconv.Itoa(status), d.failure(byStatus[status]))
	}
	responses.set("default", object{{"$ref", "#/components/responses/Failure"}})
	return responses
}

func isValidation(e engine.Declared) bool { return e.Code == procedure.ValidationError }

// failure describes the declared errors of one status, which any undeclared code may have too.
func (d *document) failure(errs []engine.Declared) object {
	var choices []object
	var codes, lines []string
	for _, e := range errs {
		var details []object
		if e.Details != nil {
			details = append(details, d.schemas.value(e.Details, asOutput, place{}))
		}
		if isValidation(e) {
			details = append(details, object{{"type", "array"}, {"items", ref(faultSchema)}})
		}
		properties := object{{"code", object{{"type", "string"}, {"const", e.Code}}}, {"message", typed("string")}}
		if details != nil {
			properties.set("details", anyOf(details...))
		}
		choices = append(choices, objectOf(properties, "code", "message"))
		codes = append(codes, string(e.Code))
		lines = append(lines, "`"+string(e.Code)+"`: "+e.Message)
	}
	declaredCode := objectOf(object{{"code", object{{"enum", codes}}}}, "code")
	choices = append(choices, append(ref(errorSchema), member{"not", declaredCode}))
	return object{{"description", strings.Join(lines, "\n\n")}, jsonContent(envelope(false, "error", anyOf(choices...)))}
}

func (d *document) components() object {
	schemas := d.schemas.declarations()
	schemas.set(errorSchema, objectOf(object{
		{"code", typed("string")}, {"message", typed("string")}, {"details", object{}},
	}, "code", "message"))
	schemas.set(faultSchema, objectOf(object{
		{"path", object{
			{"type", "array"}, {"items", anyOf(typed("string"), typed("integer"))},
			{"description", "Member names and array positions; empty for the input as a whole."},
		}},
		{"message", typed("string")},
		{"code", object{{"type", "string"}, {"description", "The rule that failed, such as required, min or invalid_type."}}},
	}, "path", "message", "code"))

	return object{
		{"schemas", schemas},
		{"responses", object{{"Failure", object{
			{"description", "Any other error."},
			{"headers", object{{"Retry-After", object{{"description", "Seconds to wait before trying again."}, {"schema", typed("integer")}}}}},
			jsonContent(envelope(false, "error", ref(errorSchema))),
		}}}},
		{"securitySchemes", object{{"bearer", object{{"type", "http"}, {"scheme", "bearer"}}}}},
	}
}

func envelope(ok bool, name string, content object) object {
	return objectOf(object{{"ok", object{{"type", "boolean"}, {"const", ok}}}, {name, content}}, "ok", name)
}

func jsonContent(content object) member {
	return member{"content", object{{"application/json", object{{"schema", content}}}}}
}
