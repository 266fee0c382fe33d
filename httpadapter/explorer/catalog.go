package explorer

import (
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/internal/transport/web"
	"github.com/treerpc/treerpc/procedure"
)

// A catalog is all that the page knows of a router. page/catalog.js has the same types.
type catalog struct {
	Endpoint         string    `json:"endpoint"`
	SubscribeHeaders []string  `json:"subscribeHeaders"`
	Procedures       []entry   `json:"procedures"`
	Objects          [][]field `json:"objects"` // the fields of each struct; shapes refer to them, as types may form cycles
}

type entry struct {
	Path        string         `json:"path"`
	Kind        procedure.Kind `json:"kind"`
	Result      string         `json:"result"` // its shape: value, stream or file
	Files       []fileField    `json:"files"`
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

type fileField struct {
	Name     string `json:"name"`
	Multiple bool   `json:"multiple"`
}

type failure struct {
	Code    procedure.Code `json:"code"`
	Status  int            `json:"status"`
	Message string         `json:"message"`
	Details *shape         `json:"details"`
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
	c.SubscribeHeaders = e.SubscribeHeaders
	for _, p := range c.api.Procedures {
		c.Procedures = append(c.Procedures, c.entry(p))
	}
	return c.catalog
}

func (c *cataloguer) entry(p *engine.Procedure) entry {
	e := entry{
		Path:        p.Path,
		Kind:        p.Kind,
		Result:      p.Shape.Name(),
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
	for _, f := range p.In.Base().FileFields() {
		e.Files = append(e.Files, fileField{Name: f.Name, Multiple: f.Type.Kind == schema.Slice})
	}
	for _, d := range p.Declared {
		details := c.optionalShape(d.Details, false)
		e.Errors = append(e.Errors, failure{Code: d.Code, Status: d.Status, Message: d.Message, Details: details})
	}
	return e
}

func (c *cataloguer) optionalShape(t *schema.Type, input bool) *shape {
	if t == nil || t.Kind == schema.None {
		return nil
	}
	return new(c.shape(t, input))
}

func (c *cataloguer) object(u use) int {
	if i, ok := c.objects[u]; ok {
		return i
	}
	i := len(c.Objects)
	c.objects[u] = i
	c.Objects = append(c.Objects, nil)
	for _, f := range u.t.Fields {
		described := field{Name: f.Name, Shape: c.shape(f.Type, u.input), Optional: f.Omittable()}
		if u.input {
			described.Optional = !f.Required
			described.Default = string(f.Default)
			described.Rules = c.rules("", &f.Rules, f.Type, u.t)
			if f.Rules.Required || f.IsFile() {
				described.Shape.Label = strings.TrimSuffix(described.Shape.Label, " | null")
			}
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
