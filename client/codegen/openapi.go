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

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	js "github.com/treerpc/treerpc/internal/jsonschema"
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
	d := &document{
		source: src,
		schemas: js.NewPrinter(src.API, js.Config{
			Validator: src.validator,
			RefPrefix: "#/components/schemas/",
			Docs:      src.comments,

			Discriminators: true,
		}),
	}
	files := newFiles("openapi")
	if err := files.addJSON("openapi.json", d.root(files.marker())); err != nil {
		return nil, err
	}
	return files, nil
}

type openAPIConfig struct {
	title       string
	version     string
	server      string
	postQueries bool
}

// WithInfo sets an OpenAPI document's title, and the version of the API. The defaults are "API" and "0".
func WithInfo(title, version string) Option {
	return func(c *config) {
		c.openAPI.title = title
		c.openAPI.version = version
	}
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

// A document is an OpenAPI document in the making.
type document struct {
	*source
	schemas *js.Printer
}

func (d *document) root(marker string) js.Object {
	var paths js.Object
	for _, p := range d.Procedures {
		if p.Kind != procedure.KindSubscription {
			paths = append(paths, js.Member{Name: "/" + url.PathEscape(p.Path), Value: d.pathItem(p)})
		}
	}
	info := js.With("title", cmp.Or(d.openAPI.title, "API")).With("version", cmp.Or(d.openAPI.version, "0"))
	server := cmp.Or(strings.TrimRight(d.openAPI.server, "/"), d.openAPI.server, "/api/rpc")
	// The router can't tell which steps want credentials, so every operation may have them.
	security := []js.Object{{}, js.With("bearer", []string{})}

	return js.With("openapi", "3.1.0").
		With("x-generated", marker).
		With("info", info).
		With("servers", []js.Object{js.With("url", server)}).
		With("security", security).
		With("paths", paths).
		With("components", d.components())
}

func (d *document) pathItem(p *engine.Procedure) js.Object {
	operation := js.With("operationId", p.Path)
	if len(p.Segments) > 1 {
		operation = operation.With("tags", p.Segments[:1])
	}
	operation = operation.Described(d.procedureDoc(p).description())

	method := "post"
	switch {
	case p.Kind == procedure.KindQuery && p.In.Kind == schema.None:
		method = "get"
	case p.Kind == procedure.KindQuery && !d.openAPI.postQueries:
		method = "get"
		operation = operation.With("parameters", []js.Object{d.inputParameter(p)})
	case p.Uploads:
		operation = operation.With("requestBody", d.uploadBody(p))
	default:
		// Without a body, tools leave out the Content-Type that every POST needs.
		operation = operation.With("requestBody", js.With("required", true).With("content", d.requestContent(p)))
	}
	if p.Idempotent {
		key := js.With("name", "Idempotency-Key").
			With("in", "header").
			With("schema", js.Typed("string")).
			With("description", "The mutation runs once for each key. A repeat gets the first reply.")
		operation = operation.With("parameters", []js.Object{key})
	}
	return js.With(method, operation.With("responses", d.responses(p)))
}

func (d *document) inputParameter(p *engine.Procedure) js.Object {
	return js.With("name", "input").
		With("in", "query").
		With("required", !describe.MayBeLeftOut(p.In)).
		With("content", jsonContent(d.schemas.Schema(p.In, asInput)))
}

func (d *document) requestContent(p *engine.Procedure) js.Object {
	if p.In.Kind == schema.None {
		return jsonContent(js.Typed("object").With("description", "There is no input; send {}."))
	}
	return jsonContent(d.schemas.Schema(p.In, asInput))
}

func (d *document) responses(p *engine.Procedure) js.Object {
	responses := d.successes(p)

	byStatus := map[int][]engine.Declared{}
	for _, e := range p.Declared {
		byStatus[e.Status] = append(byStatus[e.Status], e)
	}
	if p.In.Kind != schema.None && !slices.ContainsFunc(byStatus[http.StatusBadRequest], isValidation) {
		invalid := engine.Declared{Code: procedure.ValidationError, Message: procedure.Invalid().Message}
		byStatus[http.StatusBadRequest] = append(byStatus[http.StatusBadRequest], invalid)
	}
	if p.Uploads {
		tooLarge := engine.Declared{
			Code:    procedure.PayloadTooLarge,
			Message: fmt.Sprintf("The upload has more than %d bytes, or too many parts", p.MaxUpload),
		}
		byStatus[http.StatusRequestEntityTooLarge] = append(byStatus[http.StatusRequestEntityTooLarge], tooLarge)
	}
	for _, status := range slices.Sorted(maps.Keys(byStatus)) {
		responses = responses.With(strconv.Itoa(status), d.failure(byStatus[status]))
	}
	return responses.With("default", js.With("$ref", "#/components/responses/Failure"))
}

// successes returns the responses of a call that succeeds, by their status.
func (d *document) successes(p *engine.Procedure) js.Object {
	switch p.Shape {
	case engine.ShapeFile:
		return d.downloadResponses(p)
	case engine.ShapeStream:
		return js.With("200", d.streamResponse(p))
	case engine.ShapeValue:
	}
	return js.With("200", response("The result.", envelope(true, "data", d.schemas.Schema(p.Out, asOutput))))
}

func isValidation(e engine.Declared) bool { return e.Code == procedure.ValidationError }

// failure describes the declared errors of one status, which any undeclared code may have too.
func (d *document) failure(errs []engine.Declared) js.Object {
	var lines []string
	for _, e := range errs {
		lines = append(lines, "`"+string(e.Code)+"`: "+e.Message)
	}
	return response(strings.Join(lines, "\n\n"), envelope(false, "error", d.anyError(errs)))
}

// anyError returns the schema of an error that is one of errs, or has a code that none of them has.
func (d *document) anyError(errs []engine.Declared) js.Object {
	var choices []js.Object
	var codes []string
	for _, e := range errs {
		choices = append(choices, d.declaredError(e))
		codes = append(codes, string(e.Code))
	}
	other := d.schemas.Ref(errorSchema)
	if codes != nil {
		other = other.With("not", js.ObjectOf(js.With("code", js.With("enum", codes)), "code"))
	}
	return js.AnyOf(append(choices, other)...)
}

func (d *document) declaredError(e engine.Declared) js.Object {
	var details []js.Object
	if e.Details != nil {
		details = append(details, d.schemas.Schema(e.Details, asOutput))
	}
	if isValidation(e) {
		details = append(details, js.ArrayOf(d.schemas.Ref(faultSchema)))
	}
	properties := js.With("code", js.Typed("string").With("const", e.Code)).With("message", js.Typed("string"))
	if details != nil {
		properties = properties.With("details", js.AnyOf(details...))
	}
	return js.ObjectOf(properties, "code", "message")
}

func (d *document) components() js.Object {
	text := js.Typed("string")
	errorMembers := js.With("code", text).With("message", text).With("details", js.Object{})
	path := js.ArrayOf(js.AnyOf(text, js.Typed("integer"))).
		With("description", "Member names and array positions; empty for the input as a whole.")
	rule := text.With("description", "The rule that failed, such as required, min or invalid_type.")
	faultMembers := js.With("path", path).With("message", text).With("code", rule)
	schemas := d.schemas.Definitions().
		With(errorSchema, js.ObjectOf(errorMembers, "code", "message")).
		With(faultSchema, js.ObjectOf(faultMembers, "path", "message", "code"))

	retryAfter := js.With("description", "Seconds to wait before trying again.").With("schema", js.Typed("integer"))
	failure := js.With("description", "Any other error.").
		With("headers", js.With("Retry-After", retryAfter)).
		With("content", jsonContent(envelope(false, "error", d.schemas.Ref(errorSchema))))

	return js.With("schemas", schemas).
		With("responses", js.With("Failure", failure)).
		With("securitySchemes", js.With("bearer", js.With("type", "http").With("scheme", "bearer")))
}

// envelope returns the schema of a reply, which has its content in the member of that name.
func envelope(ok bool, name string, content js.Object) js.Object {
	members := js.With("ok", js.Typed("boolean").With("const", ok)).With(name, content)
	return js.ObjectOf(members, "ok", name)
}

func response(description string, body js.Object) js.Object {
	return js.With("description", description).With("content", jsonContent(body))
}

func jsonContent(body js.Object) js.Object {
	return js.With("application/json", js.With("schema", body))
}
