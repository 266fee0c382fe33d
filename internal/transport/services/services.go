// Package services routes the calls of protocols that have two levels of names: services, and
// their operations, each of which takes an object. The VDL and Uni dialects share it.
package services

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
)

// A Service holds the procedures of one branch. Its name is the branch's path
// in PascalCase, as V1Admin is for v1.admin, or Root for the top of the tree.
type Service struct {
	Name       string
	Operations []*Operation // sorted by path

	byFold map[string]*engine.Procedure
}

// An Operation is a procedure under the last segment of its path, in camelCase.
type Operation struct {
	*engine.Procedure
	Name string
}

// An Index finds services by name, whatever its letter case, '_' and '-'.
// Once all renaming is done it is safe for concurrent use.
type Index struct {
	engine   *engine.Engine
	services []*Service
	byFold   map[string]*Service
	longest  int // the length of the longest folded name
}

// NewIndex names an engine's procedures. It returns an error for each path that a URL can't tell from another.
func NewIndex(e *engine.Engine) (*Index, []error) {
	index := &Index{engine: e, byFold: map[string]*Service{}}
	var errs []error
	for _, p := range e.Procedures() {
		last := len(p.Segments) - 1
		branch := pascal(strings.Join(p.Segments[:last], "_"))
		s := index.service(cmp.Or(branch, "Root"))
		name := Camel(p.Segments[last])
		if other := s.Named(name); other != nil {
			errs = append(errs, fmt.Errorf("%s: %s is called as %s/%s too; rename one", p.Path, other.Path, s.Name, name))
			continue
		}
		op := &Operation{Procedure: p}
		s.Operations = append(s.Operations, op)
		s.Rename(op, name)
	}
	return index, errs
}

// service returns the service of that name, which it adds if there is none.
func (x *Index) service(name string) *Service {
	s := x.Named(name)
	if s == nil {
		s = &Service{byFold: map[string]*engine.Procedure{}}
		x.services = append(x.services, s)
		x.Rename(s, name)
	}
	return s
}

// Rename gives s a name that no other service has. It still answers to its earlier names.
func (x *Index) Rename(s *Service, name string) {
	folded := schema.Fold(name)
	s.Name = name
	x.byFold[folded] = s
	x.longest = max(x.longest, len(folded))
}

// Rename gives op a name that no other operation of s has. It still answers to its earlier names.
func (s *Service) Rename(op *Operation, name string) {
	op.Name = name
	s.byFold[schema.Fold(name)] = op.Procedure
}

// Services returns every service, sorted by name.
func (x *Index) Services() []*Service {
	return slices.SortedFunc(slices.Values(x.services), func(a, b *Service) int { return cmp.Compare(a.Name, b.Name) })
}

// Named returns the service of that name, or nil.
func (x *Index) Named(name string) *Service { return x.byFold[schema.Fold(name)] }

// Named returns the procedure of the operation with that name, or nil.
func (s *Service) Named(name string) *engine.Procedure { return s.byFold[schema.Fold(name)] }

// Qualified returns the service that the longest tail of a dotted name spells,
// as v1.Admin does in com.example.v1.Admin. It returns nil if no tail does.
func (x *Index) Qualified(name string) *Service {
	var found *Service
	tail := ""
	for name != "" {
		dot := strings.LastIndexByte(name, '.')
		part := schema.Fold(name[dot+1:])
		name = name[:max(dot, 0)]
		tail = part + tail
		if part == "" || len(tail) > x.longest {
			break
		}
		found = cmp.Or(x.byFold[tail], found)
	}
	return found
}
