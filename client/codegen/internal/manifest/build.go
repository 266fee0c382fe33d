package manifest

import (
	"encoding/json"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/jsonschema"
	"github.com/treerpc/treerpc/internal/schema"
)

// A Source is what a manifest is built from.
type Source struct {
	API       *describe.API
	Validator *schema.Validator

	ProcedureDoc func(*engine.Procedure) Doc
	TypeDoc      func(*schema.Type) Doc
	FieldDoc     func(*schema.Field) Doc
}

// Build returns the manifest of a source.
func Build(s Source) *Manifest {
	m := &Manifest{
		Format:     Format,
		Procedures: map[string]*Procedure{},
		Types:      map[string]*Type{},
	}
	for _, p := range s.API.Procedures {
		m.Procedures[p.Path] = s.procedure(p)
	}
	for _, named := range s.API.Types {
		definition := s.shape(named.Type)
		definition.Nullable = false
		definition.Doc = s.TypeDoc(named.Type)
		m.Types[named.Name] = definition
	}
	return m
}

func (s Source) procedure(p *engine.Procedure) *Procedure {
	built := &Procedure{
		Kind:          string(p.Kind),
		Result:        p.Shape.Name(),
		Doc:           s.ProcedureDoc(p),
		Input:         s.typeOf(p.In),
		InputOptional: describe.MayBeLeftOut(p.In),
		Output:        s.typeOf(p.Out),
		Errors:        map[string]Error{},
		Idempotent:    p.Idempotent,
		Positions:     p.Positions,
	}
	for _, declared := range p.Declared {
		e := Error{Status: declared.Status, Message: declared.Message}
		if declared.Details != nil {
			e.Details = s.typeOf(declared.Details)
		}
		built.Errors[string(declared.Code)] = e
	}
	if p.Uploads {
		built.MaxUpload = p.MaxUpload
	}
	if p.Cache != nil {
		built.Cache = &Cache{
			Public:               p.Cache.Public,
			MaxAge:               int64(p.Cache.MaxAge / time.Second),
			StaleWhileRevalidate: int64(p.Cache.StaleWhileRevalidate / time.Second),
		}
	}
	return built
}

// typeOf returns a reference to t's definition, or else t written out.
func (s Source) typeOf(t *schema.Type) *Type {
	base, named := s.API.Unwrap(t)
	var built *Type
	if named != nil {
		built = &Type{Kind: Ref, Name: named.Name}
	} else {
		built = s.shape(base)
	}
	built.Nullable = t.Nullable()
	built.Parsed = built.Parsed || base.Convert != nil
	if built.ReadAs != nil {
		built.ReadAs.Nullable = base != t
	}
	return built
}

// shape writes t out, whether or not it has a name.
func (s Source) shape(t *schema.Type) *Type {
	built := s.parts(t)
	built.Quoted = built.Quoted || t.Quoted
	if t.Enum != nil {
		built.Values = values(describe.EnumValues(t))
	}
	return built
}

// parts returns the kind of t with what belongs to that kind.
func (s Source) parts(t *schema.Type) *Type {
	switch t.Kind {
	case schema.None:
		return &Type{Kind: None}
	case schema.Any:
		return &Type{Kind: Any}
	case schema.Bool:
		return &Type{Kind: Boolean}
	case schema.Int, schema.Uint:
		return &Type{Kind: Integer, Bits: t.Go.Bits(), Unsigned: t.Kind == schema.Uint}
	case schema.Float:
		return &Type{Kind: Number, Bits: t.Go.Bits()}
	case schema.String:
		return &Type{Kind: String, Format: formatName(t.Format)}
	case schema.Text:
		return &Type{Kind: String, Format: formatName(t.Format), Parsed: t.Format == ""}
	case schema.Bytes:
		return &Type{Kind: Bytes}
	case schema.Time:
		return &Type{Kind: Time}
	case schema.File:
		return &Type{Kind: File}
	case schema.JSON:
		return s.marshaler(t)
	case schema.Pointer, schema.Optional: // one that contains itself, since typeOf has unwrapped the others
		return s.typeOf(t.Elem)
	case schema.Slice:
		return &Type{Kind: Array, Elements: s.typeOf(t.Elem)}
	case schema.Array:
		return &Type{Kind: Array, Length: new(t.Go.Len()), Elements: s.typeOf(t.Elem)}
	case schema.Map:
		return &Type{Kind: Map, Keys: s.typeOf(t.Key), Elements: s.typeOf(t.Elem)}
	case schema.Struct:
		return s.object(t)
	case schema.Union:
		union := &Type{Kind: Union, Tag: t.Tag}
		for _, c := range t.Cases {
			union.Cases = append(union.Cases, Case{Tag: c.Tag, Type: s.typeOf(c.Type)})
		}
		return union
	}
	panic(describe.UnknownKind(t))
}

// formatName keeps the names in manifests apart from those in the model, which are free to change.
func formatName(format schema.Format) string {
	switch format {
	case schema.FormatDecimal:
		return "decimal"
	case schema.FormatBigInt:
		return "bigint"
	case schema.FormatUUID:
		return "uuid"
	case schema.FormatDate:
		return "date"
	case schema.FormatTimeOfDay:
		return "timeOfDay"
	case schema.FormatDuration:
		return "duration"
	}
	return ""
}

// unparsed lists the types that read their own JSON, and refuse nothing of their shape.
var unparsed = []reflect.Type{reflect.TypeFor[json.RawMessage](), reflect.TypeFor[json.Number]()}

// marshaler describes a type that writes its own JSON.
func (s Source) marshaler(t *schema.Type) *Type {
	built := &Type{Kind: Any}
	if t.Wire != nil {
		built = s.typeOf(t.Wire)
	}
	if fields := t.ByFields(); fields != nil {
		built.ReadAs = s.typeOf(fields)
		return built
	}
	built.Parsed = !slices.Contains(unparsed, t.Go)
	return built
}

func (s Source) object(t *schema.Type) *Type {
	object := &Type{Kind: Object, Fields: []Field{}}
	related := slices.ContainsFunc(t.Fields, func(f *schema.Field) bool { return relatesFields(&f.Rules) })
	for _, f := range t.Fields {
		in, optionalIn := describe.FieldShape(f, describe.AsInput)
		out, optionalOut := describe.FieldShape(f, describe.AsOutput)
		field := Field{
			Name:           f.Name,
			Doc:            s.FieldDoc(f),
			Type:           s.typeOf(f.Type),
			OptionalInput:  optionalIn,
			NullableInput:  describe.Travelling(in, describe.AsInput).Nullable() && !f.Rules.Required,
			OptionalOutput: optionalOut,
			NullableOutput: out.Nullable(),
			ZeroIsGiven:    related && f.Type.Base() != f.Type,
			Default:        f.Default,
			Rules:          s.rules(f.Type, jsonschema.FieldPlace(f, t)),
		}
		field.Type.Nullable = false
		if field.Type.ReadAs != nil {
			field.Type.ReadAs.Nullable = false
		}
		if f.IsFile() {
			rules := f.FileRules()
			field.Files = &FileRules{MinSize: rules.MinSize, MaxSize: rules.MaxSize, Types: rules.Types}
		}
		object.Fields = append(object.Fields, field)
	}
	return object
}

// relatesFields reports whether one of the rules, which may be nil, looks at another field.
func relatesFields(rules *schema.Rules) bool {
	if rules == nil {
		return false
	}
	own := slices.ContainsFunc(rules.List, func(rule schema.Rule) bool { return rule.OtherFields() != nil })
	return own || relatesFields(rules.Keys) || relatesFields(rules.Elem)
}

// rules returns those of a t at a place, or nil if there are none.
func (s Source) rules(t *schema.Type, at jsonschema.Place) *Rules {
	if at.Rules == nil {
		return nil
	}
	t = t.Base()
	rules := &Rules{Required: at.Required(), ZeroPasses: at.ZeroPasses}
	for i := range at.Rules.List {
		rules.Checks = append(rules.Checks, s.rule(&at.Rules.List[i], t, at.In))
	}
	if t.Key != nil {
		rules.Keys = s.rules(t.Key, inside(at.Keys(t), at.Rules.Keys))
	}
	if t.Elem != nil {
		rules.Elements = s.rules(t.Elem, inside(at.Elements(t), at.Rules.Elem))
	}
	if !rules.Required && rules.Checks == nil && rules.Keys == nil && rules.Elements == nil {
		return nil
	}
	return rules
}

// inside returns the place of an element or key with the rules that a schema has to drop:
// those that only a zero value skips, where the JSON doesn't show which value that is.
func inside(at jsonschema.Place, rules *schema.Rules) jsonschema.Place {
	if at.Rules == nil {
		at.Rules = rules
		at.ZeroPasses = true
	}
	return at
}

// rule describes a rule on a t, in a field of the struct in.
func (s Source) rule(rule *schema.Rule, t, in *schema.Type) Rule {
	built := Rule{
		Name:    rule.Name,
		Param:   rule.Param,
		Message: s.Validator.Message(rule, t, in),
		Custom:  slices.ContainsFunc(RuleNames(rule.Name), s.Validator.IsCustom),
	}
	// No client knows the Go names by which a rule refers to fields.
	jsonNames := map[string]string{}
	for _, path := range rule.OtherFields() {
		jsonNames[path] = jsonPath(in, path)
		built.Fields = append(built.Fields, jsonNames[path])
	}
	if rule.Name == "unique" && rule.Param != "" && t.Elem != nil {
		jsonNames[rule.Param] = jsonPath(t.Elem, rule.Param)
	}
	built.Name = renamed(built.Name, jsonNames) // alternatives have their parameters in their name
	built.Param = renamed(built.Param, jsonNames)
	if built.Custom {
		return built
	}

	if c, ok := jsonschema.Translate(rule, t); ok {
		built.Values = values(c.Values)
		built.Pattern = c.Pattern
		built.Negated = c.Negated
	}
	if c, ok := jsonschema.Bound(rule, t); ok {
		built.Operator = strings.Replace(c.Operator, "===", "==", 1)
		built.Limit = c.Limit
	}
	return built
}

// RuleNames returns the names of a rule's alternatives, as in "email|min=3", or else the rule's own name.
func RuleNames(name string) []string {
	names := strings.Split(name, "|")
	for i, alternative := range names {
		names[i], _, _ = strings.Cut(alternative, "=")
	}
	return names
}

var word = regexp.MustCompile(`[^\s=|]+`)

// renamed replaces the words of text that names has.
func renamed(text string, names map[string]string) string {
	return word.ReplaceAllStringFunc(text, func(old string) string {
		if name, ok := names[old]; ok {
			return name
		}
		return old
	})
}

// jsonPath turns a path of Go names within the struct t, such as "Address.Zip", into one of JSON names.
// A name that is no field on the wire, such as an embedded struct's, adds nothing.
func jsonPath(t *schema.Type, path string) string {
	var names []string
	for name := range strings.SplitSeq(path, ".") {
		fields := t.Base().Fields
		at := slices.IndexFunc(fields, func(f *schema.Field) bool { return f.GoName == name })
		if at >= 0 {
			names = append(names, fields[at].Name)
			t = fields[at].Type
		}
	}
	if names == nil {
		return path
	}
	return strings.Join(names, ".")
}

func values(texts []string) []jsontext.Value {
	var all []jsontext.Value
	for _, text := range texts {
		all = append(all, jsontext.Value(text))
	}
	return all
}
