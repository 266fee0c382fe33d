package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// maxTreeDepth is how deep a tree may be before it is taken to contain itself.
const maxTreeDepth = 32

// A Procedure is a procedure at its place in a tree, checked and ready to run.
type Procedure struct {
	*core.Options
	Path     string
	Segments []string
	Kind     procedure.Kind
	In, Out  *schema.Type
	Func     any // the user's function
	Declared []Declared

	chain procedure.Handler
}

// Declared is an error that a procedure declares.
type Declared struct {
	Code    procedure.Code
	Message string
	Status  int
	Details *schema.Type // nil if it has none; a reply may lack them all the same
}

// New checks a tree and returns its engine. The error joins every mistake.
func New(tree procedure.Tree, config Config) (*Engine, error) {
	e := &Engine{Config: config, byPath: map[string]*Procedure{}}
	e.begin()
	return e, e.addTree(tree, nil, nil)
}

func (e *Engine) addTree(tree procedure.Tree, path []string, outer []uintptr) error {
	self := reflect.ValueOf(tree).Pointer()
	if slices.Contains(outer, self) || len(path) > maxTreeDepth {
		return Locate(strings.Join(path, "."), errors.New("the tree contains itself"))
	}
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(tree)) {
		path := append(slices.Clip(path), name)
		err := checkName(name)
		switch node := tree[name].(type) {
		case procedure.Tree:
			if node == nil {
				err = errors.Join(err, errNilEntry)
			}
			errs = append(errs, e.addTree(node, path, append(outer, self)))
		case *procedure.Procedure:
			err = errors.Join(err, e.addProcedure(node, path))
		case nil:
			err = errors.Join(err, errNilEntry)
		default:
			err = errors.Join(err, fmt.Errorf("a %T is no entry; use a Tree or a *procedure.Procedure", node))
		}
		errs = append(errs, Locate(strings.Join(path, "."), err))
	}
	return errors.Join(errs...)
}

var errNilEntry = errors.New("the entry is nil; give it a procedure or a Tree")

// Locate joins errs, with where in front of each. It looks inside those that are joined already, and skips nil ones.
func Locate(where string, errs ...error) error {
	var located []error
	for _, err := range errs {
		if joined, ok := err.(interface{ Unwrap() []error }); ok {
			located = append(located, Locate(where, joined.Unwrap()...))
		} else if err != nil {
			located = append(located, fmt.Errorf("%s: %w", where, err))
		}
	}
	return errors.Join(located...)
}

func checkName(name string) error {
	if name == "" {
		return errors.New("empty name")
	}
	for _, r := range name {
		if r == '.' {
			return fmt.Errorf("the name %q has a dot; nest a Tree instead", name)
		}
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-$", r) {
			return fmt.Errorf("the name %q has %q; use letters, digits, '_', '-' and '$'", name, r)
		}
	}
	return nil
}

func (e *Engine) addProcedure(node *procedure.Procedure, segments []string) error {
	if node == nil || opaque.Open(node) == nil {
		return errNilEntry
	}
	spec := opaque.Open(node)
	p := &Procedure{
		Options:  &spec.Options,
		Path:     strings.Join(segments, "."),
		Segments: segments,
		Kind:     procedure.Kind(spec.Kind),
		Func:     spec.Func,
	}
	e.sorted = append(e.sorted, p)
	e.byPath[p.Path] = p
	return errors.Join(errors.Join(spec.Mistakes...), p.checkOptions(), e.analyse(p, spec), p.declare(), e.compose(p, spec))
}

func (p *Procedure) checkOptions() error {
	var errs []error
	only := func(used bool, option string, kind procedure.Kind) {
		if used && p.Kind != kind {
			errs = append(errs, fmt.Errorf("%s is for a %s, not a %s", option, kind, p.Kind))
		}
	}
	only(p.Cache != nil, "WithCache", procedure.KindQuery)
	only(p.Idempotent, "WithIdempotency", procedure.KindMutation)
	only(p.Positions, "WithPositions", procedure.KindSubscription)
	if p.Cache != nil && (p.Cache.MaxAge < 0 || p.Cache.StaleWhileRevalidate < 0) {
		errs = append(errs, errors.New("the cache policy has a negative duration"))
	}
	return errors.Join(errs...)
}

func (e *Engine) analyse(p *Procedure, spec *core.Procedure[procedure.Handler]) error {
	var inErr, outErr error
	if p.In, inErr = schema.Of(spec.In); inErr == nil {
		inErr = e.Validator.Verify(p.In)
	}
	if p.Out, outErr = schema.Of(spec.Out); outErr == nil {
		outErr = p.Out.Writable()
	}
	if inErr != nil && outErr != nil && inErr.Error() == outErr.Error() {
		return inErr
	}
	if err := errors.Join(inErr, outErr); err != nil || !p.Idempotent {
		return err
	}
	return Locate("an idempotent mutation's input and result are stored", p.In.Writable(), p.Out.Readable())
}

func (p *Procedure) declare() error {
	var errs []error
	for _, declared := range p.Errors {
		err, _ := errors.AsType[*procedure.Error](declared)
		if err == nil || err.Code == "" {
			errs = append(errs, errors.New("WithErrors was given an error without a code"))
			continue
		}
		d := Declared{Code: err.Code, Message: err.Message, Status: statusOf(err)}
		if err.Details != nil {
			var typeErr error
			d.Details, typeErr = schema.Of(reflect.TypeOf(err.Details))
			errs = append(errs, Locate("details of "+string(err.Code), typeErr))
		}
		if earlier := p.declared(d.Code); earlier == nil {
			p.Declared = append(p.Declared, d)
		} else if earlier.detailsType() != d.detailsType() {
			errs = append(errs, fmt.Errorf("WithErrors declares %s with two types of details; give one another code", d.Code))
		}
	}
	return errors.Join(errs...)
}

func (p *Procedure) declared(code procedure.Code) *Declared {
	if i := slices.IndexFunc(p.Declared, func(d Declared) bool { return d.Code == code }); i >= 0 {
		return &p.Declared[i]
	}
	return nil
}

func (d *Declared) detailsType() reflect.Type {
	if d.Details == nil {
		return nil
	}
	return d.Details.Go
}

// compose builds the chain: the router's middleware, the builder's steps, then the engine's own last step.
func (e *Engine) compose(p *Procedure, spec *core.Procedure[procedure.Handler]) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("%v", r)
		}
	}()
	handler := spec.Handler
	if p.Idempotent {
		handler = e.once(p, e.guard(handler))
	}
	chain := e.guard(func(ctx context.Context, public *procedure.Call) (any, error) {
		return callOf(public).run(ctx, handler)
	})
	wrap := func(step func(procedure.Handler) procedure.Handler) {
		next := step(chain)
		if next == nil {
			panic("middleware returned a nil Handler")
		}
		chain = e.guard(next)
	}
	for _, step := range slices.Backward(spec.Steps) {
		wrap(step)
	}
	for _, step := range slices.Backward(e.Middleware) {
		wrap(step)
	}
	p.chain = chain
	return nil
}
