package explorer

import (
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// A catalog is all that the page knows of a router. page/catalog.js has the same types.
type catalog struct {
	Endpoint   string    `json:"endpoint"`
	Procedures []entry   `json:"procedures"`
	Objects    [][]field `json:"objects"` // the fields of each struct; shapes refer to them, as types may form cycles
}

type entry struct {
	Path        string         `json:"path"`
	Kind        procedure.Kind `json:"kind"`
	Description string         `json:"description"`
	Deprecation string         `json:"deprecation"`
	Cache       string         `json:"cache"` // a query's Cache-Control
	Idempotent  bool           `json:"idempotent"`
	Positions   bool           `json:"positions"`
	Input       *shape         `json:"input"`
	Output      *shape         `json:"output"`
	Errors      []failure      `json:"errors"`
	Example     example        `json:"example"`     // with the fields that it needs
	FullExample example        `json:"fullExample"` // with all that it can have
}

type failure struct {
	Code    procedure.Code `json:"code"`
	Status  int            `json:"status"`
	Message string         `json:"message"`
	Details *shape         `json:"details"`
}

// A shape is a type's label, with the values or fields of its innermost element.
type shape struct {
	Label  string   `json:"label"`
	Values []string `json:"values"`
	Object *int     `json:"object"`
}

type field struct {
	Name     string   `json:"name"`
	Shape    shape    `json:"shape"`
	Optional bool     `json:"optional"`
	Default  string   `json:"default"`
	Rules    []string `json:"rules"`
}

// A use is a struct as an input or as an output, which differ in what is optional.
type use struct {
	t     *schema.Type
	input bool
}

type cataloguer struct {
	catalog
	api       *describe.API
	validator *schema.Validator
	objects   map[use]int
}

func newCatalog(e *engine.Engine, endpoint string) catalog {
	c := cataloguer{api: describe.New(e.Procedures(), nil), validator: e.Validator, objects: map[use]int{}}
	c.Endpoint = endpoint
	for _, p := range c.api.Procedures {
		c.Procedures = append(c.Procedures, c.entry(p))
	}
	return c.catalog
}

func (c *cataloguer) entry(p *engine.Procedure) entry {
	e := entry{
		Path:        p.Path,
		Kind:        p.Kind,
		Description: p.Description,
		Deprecation: p.Deprecation,
		Idempotent:  p.Idempotent,
		Positions:   p.Positions,
		Input:       c.optionalShape(p.In, true),
		Output:      c.optionalShape(p.Out, false),
		Example:     findExample(p.In, c.validator, false),
		FullExample: findExample(p.In, c.validator, true),
	}
	if p.Kind == procedure.KindQuery {
		e.Cache = web.CacheControl(p.Cache)
	}
	for _, d := range p.Declared {
		e.Errors = append(e.Errors, failure{d.Code, d.Status, d.Message, c.optionalShape(d.Details, false)})
	}
	return e
}

func (c *cataloguer) optionalShape(t *schema.Type, input bool) *shape {
	if t == nil || t.Kind == schema.None {
		return nil
	}
	return new(c.shape(t, input))
}

func (c *cataloguer) shape(t *schema.Type, input bool) shape {
	s := shape{Label: c.label(t)}
	for seen := map[*schema.Type]bool{}; !seen[t]; {
		seen[t] = true
		if t.Elem != nil {
			t = t.Elem
		} else if t.Wire != nil {
			t = t.Wire
		}
	}
	for _, v := range t.Enum {
		s.Values = append(s.Values, v.JSON)
	}
	if t.Kind == schema.Struct {
		s.Object = new(c.object(use{t, input}))
	}
	return s
}

func (c *cataloguer) object(u use) int {
	if i, ok := c.objects[u]; ok {
		return i
	}
	i := len(c.Objects)
	c.objects[u], c.Objects = i, append(c.Objects, nil)
	for _, f := range u.t.Fields {
		described := field{Name: f.Name, Shape: c.shape(f.Type, u.input), Optional: f.Omittable()}
		if u.input {
			described.Optional, described.Default = !f.Required, string(f.Default)
			described.Rules = c.rules("", &f.Rules, f.Type, u.t)
		}
		c.Objects[i] = append(c.Objects[i], described)
	}
	return i
}

// rules describes the rules of a value of t, in the words of their faults. The struct in holds the field.
func (c *cataloguer) rules(subject string, rules *schema.Rules, t, in *schema.Type) []string {
	if rules == nil || t == nil {
		return nil
	}
	t = t.Base()
	var texts []string
	if rules.Required && t.Kind == schema.String {
		texts = append(texts, subject+"must not be empty")
	}
	for i := range rules.List {
		texts = append(texts, subject+c.validator.Message(&rules.List[i], t, in))
	}
	texts = append(texts, c.rules("each key ", rules.Keys, t.Key, in)...)
	return append(texts, c.rules("each item ", rules.Elem, t.Elem, in)...)
}

var scalarLabels = map[schema.Kind]string{
	schema.None: "null", schema.Bool: "boolean", schema.Int: "integer", schema.Uint: "integer ≥ 0",
	schema.Float: "number", schema.String: "string", schema.Bytes: "base64", schema.Time: "date-time",
	schema.Text: "string", schema.JSON: "JSON", schema.Any: "JSON", schema.Struct: "object",
}

func (c *cataloguer) label(t *schema.Type) string {
	if named := c.api.Named(t); named != nil {
		return named.Name
	}
	switch {
	case t.Wire != nil:
		return c.label(t.Wire)
	case t.Quoted:
		return scalarLabels[t.Kind] + " in a string"
	case t.Kind == schema.Pointer, t.Kind == schema.Optional:
		return strings.TrimSuffix(c.label(t.Elem), " | null") + " | null"
	case t.Kind == schema.Map:
		return "Record<" + c.label(t.Key) + ", " + c.label(t.Elem) + ">"
	case t.Kind == schema.Slice, t.Kind == schema.Array:
		element, length := c.label(t.Elem), ""
		if strings.Contains(element, " ") {
			element = "(" + element + ")"
		}
		if t.Kind == schema.Array {
			length = strconv.Itoa(t.Go.Len())
		}
		return element + "[" + length + "]"
	case t.Go == durationType:
		return "nanoseconds"
	case t.Kind == schema.Text && t.Go.Name() != "":
		return "string (" + t.Go.Name() + ")"
	default:
		return scalarLabels[t.Kind]
	}
}
