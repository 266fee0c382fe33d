package engine

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// maxTreeDepth is how deep a tree may be before it is taken to contain itself.
const maxTreeDepth = 32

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
		Options:  new(spec.Options),
		Path:     strings.Join(segments, "."),
		Segments: segments,
		Kind:     procedure.Kind(spec.Kind),
		Shape:    shapeOf(spec),
		Func:     spec.Func,
		handler:  spec.Handler,
	}
	p.target = core.Target{
		Path:    p.Path,
		Kind:    spec.Kind,
		Options: p.Options,
		Loggers: &e.Loggers,
		Streams: p.Shape != ShapeValue,
	}
	e.sorted = append(e.sorted, p)
	e.byPath[p.Path] = p
	return errors.Join(
		errors.Join(spec.Mistakes...),
		e.analyse(p, spec),
		p.checkOptions(),
		p.declare(),
		e.compose(p, spec.Steps),
	)
}
