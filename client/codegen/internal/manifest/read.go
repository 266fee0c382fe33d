package manifest

import (
	"errors"
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Read parses a manifest, and checks that it is whole: every type has the parts of its kind,
// and every reference leads to a definition. It ignores members that it doesn't know.
func Read(data []byte) (*Manifest, error) {
	// Editors on Windows may put a byte order mark in front.
	data = []byte(strings.TrimPrefix(string(data), "\uFEFF"))

	// The number comes first, since a later format may give the other members other shapes.
	var header struct {
		Format int `json:"format"`
	}
	if err := json.Unmarshal(data, &header); err != nil {
		return nil, fmt.Errorf("it isn't a manifest's JSON: %w", err)
	}
	if header.Format < 1 {
		return nil, errors.New(`it has no "format" number; pass the content of a treerpc.json`)
	}
	if header.Format > Format {
		return nil, fmt.Errorf("it has format %d, and this treerpc reads up to %d; upgrade treerpc", header.Format, Format)
	}

	var m Manifest
	if err := json.Unmarshal(data, &m); err != nil {
		return nil, fmt.Errorf("it is damaged: %w", err)
	}
	if err := m.check(); err != nil {
		return nil, fmt.Errorf("it is damaged: %w", err)
	}
	return &m, nil
}

func (m *Manifest) check() error {
	if m.Procedures == nil {
		return errors.New(`"procedures" is missing`)
	}
	for _, name := range slices.Sorted(maps.Keys(m.Types)) {
		if err := m.checkType(m.Types[name]); err != nil {
			return fmt.Errorf("type %s: %w", name, err)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(m.Procedures)) {
		if err := m.checkProcedure(m.Procedures[path]); err != nil {
			return fmt.Errorf("procedure %s: %w", path, err)
		}
	}
	return nil
}

func (m *Manifest) checkProcedure(p *Procedure) error {
	if p == nil || p.Kind == "" || p.Result == "" {
		return errors.New(`"kind" or "result" is missing`)
	}
	errs := []error{m.checkType(p.Input), m.checkType(p.Output)}
	for _, declared := range p.Errors {
		if declared.Details != nil {
			errs = append(errs, m.checkType(declared.Details))
		}
	}
	return errors.Join(errs...)
}

func (m *Manifest) checkType(t *Type) error {
	if t == nil {
		return errors.New("a type is missing")
	}
	errs := []error{normalize(t.Values), m.checkParts(t)}
	if t.ReadAs != nil {
		errs = append(errs, m.checkType(t.ReadAs))
	}
	return errors.Join(errs...)
}

// checkParts checks what a type has by its kind.
func (m *Manifest) checkParts(t *Type) error {
	var errs []error
	switch t.Kind {
	case None, Any, Boolean, String, Bytes, Time, File:
	case Ref:
		return m.checkReference(t)
	case Integer, Number:
		if !slices.Contains([]int{8, 16, 32, 64}, t.Bits) {
			return fmt.Errorf("a number has %d bits", t.Bits)
		}
	case Array:
		return m.checkType(t.Elements)
	case Map:
		return errors.Join(m.checkType(t.Keys), m.checkType(t.Elements))
	case Object:
		for _, f := range t.Fields {
			if err := errors.Join(m.checkType(f.Type), checkRules(f.Rules)); err != nil {
				errs = append(errs, fmt.Errorf("field %s: %w", f.Name, err))
			}
		}
	case Union:
		for _, c := range t.Cases {
			errs = append(errs, m.checkType(c.Type))
		}
	default:
		return fmt.Errorf("the kind %q is unknown", t.Kind)
	}
	return errors.Join(errs...)
}

func (m *Manifest) checkReference(t *Type) error {
	for steps := 0; t.Kind == Ref; steps++ {
		if steps > len(m.Types) {
			return fmt.Errorf("type %s is defined as itself", t.Name)
		}
		definition := m.Types[t.Name]
		if definition == nil {
			return fmt.Errorf("type %s has no definition", t.Name)
		}
		t = definition
	}
	return nil
}

// number matches a rule's limit. The exponent is kept short, since an exact value has that many digits.
var number = regexp.MustCompile(`^-?\d+(\.\d+)?([eE][+-]?\d{1,4})?$`)

func checkRules(rules *Rules) error {
	if rules == nil {
		return nil
	}
	errs := []error{checkRules(rules.Keys), checkRules(rules.Elements)}
	for _, rule := range rules.Checks {
		if rule.Operator != "" && Exact(rule.Limit) == nil {
			errs = append(errs, fmt.Errorf("rule %s has the limit %q, which is no number", rule.Name, rule.Limit))
		}
		errs = append(errs, normalize(rule.Values))
	}
	return errors.Join(errs...)
}

// Exact returns the value of a number as a manifest writes it, or nil for any other text.
func Exact(text string) *big.Rat {
	if !number.MatchString(text) {
		return nil
	}
	value, _ := new(big.Rat).SetString(text)
	return value
}

// normalize respells values so that equal ones are equal as text, whatever a formatter did to the file.
func normalize(values []jsontext.Value) error {
	for i := range values {
		if err := values[i].Canonicalize(jsontext.CanonicalizeRawInts(false)); err != nil {
			return err
		}
	}
	return nil
}
