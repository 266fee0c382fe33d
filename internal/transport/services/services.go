// Package services shows a router as protocols with two levels of names see it: services that have
// operations, each taking and returning an object. The VDL and Uni dialects share it.
package services

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

// A Service holds the procedures of one branch. Its name is the branch's path
// in PascalCase, as V1Admin is for v1.admin, or Root for the top of the tree.
type Service struct {
	Name       string
	Operations []Operation // sorted by path

	byFold map[string]*engine.Procedure
}

// An Operation is a procedure under the last segment of its path, in camelCase.
type Operation struct {
	*engine.Procedure
	Name string
}

// An Index finds services by name, whatever its letter case, '_' and '-'.
type Index struct {
	byFold  map[string]*Service
	longest int // of the folded names
}

// NewIndex names an engine's procedures. It returns an error for each path that a URL can't tell from another.
func NewIndex(e *engine.Engine) (*Index, []error) {
	index := &Index{byFold: map[string]*Service{}}
	var errs []error
	for _, p := range e.Procedures() {
		last := len(p.Segments) - 1
		s := index.add(cmp.Or(pascal(strings.Join(p.Segments[:last], "_")), "Root"))
		op := Operation{p, Camel(p.Segments[last])}
		if other := s.byFold[schema.Fold(op.Name)]; other != nil {
			errs = append(errs, fmt.Errorf("%s: %s is called as %s/%s too; rename one", p.Path, other.Path, s.Name, op.Name))
			continue
		}
		s.byFold[schema.Fold(op.Name)] = p
		s.Operations = append(s.Operations, op)
	}
	return index, errs
}

func (x *Index) add(name string) *Service {
	folded := schema.Fold(name)
	if x.byFold[folded] == nil {
		x.byFold[folded] = &Service{Name: name, byFold: map[string]*engine.Procedure{}}
		x.longest = max(x.longest, len(folded))
	}
	return x.byFold[folded]
}

// Services returns every service, sorted by name.
func (x *Index) Services() []*Service {
	return slices.SortedFunc(maps.Values(x.byFold), func(a, b *Service) int { return cmp.Compare(a.Name, b.Name) })
}

// Named returns the service of that name, or nil.
func (x *Index) Named(name string) *Service { return x.byFold[schema.Fold(name)] }

// Qualified returns the service that the longest tail of a dotted name spells,
// as v1.Admin does in com.example.v1.Admin. It returns nil if no tail does.
func (x *Index) Qualified(name string) *Service {
	var found *Service
	for tail := ""; name != ""; {
		dot := strings.LastIndexByte(name, '.')
		part := schema.Fold(name[dot+1:])
		if name, tail = name[:max(dot, 0)], part+tail; part == "" || len(tail) > x.longest {
			break
		}
		found = cmp.Or(x.byFold[tail], found)
	}
	return found
}

// Route returns the procedure that the last two segments of r's path name. Find is [Index.Named] or [Index.Qualified].
func Route(r *http.Request, find func(name string) *Service) (*engine.Procedure, *engine.Failure) {
	path := r.URL.Path
	// Only a ServeMux says where the handler is mounted, so that stray segments can be told from the prefix.
	if _, mount, _ := strings.Cut(r.Pattern, "/"); strings.HasSuffix(mount, "/") {
		if below, ok := strings.CutPrefix(path, "/"+mount); ok && strings.Count(below, "/") > 1 {
			return nil, engine.Fail(procedure.NotFound, "No procedure at %s; the URL must be /%sService/operation", engine.Quote(path), mount)
		}
	}
	slash := strings.LastIndexByte(path, '/')
	service, operation := path[:max(slash, 0)], path[slash+1:]
	if s := find(service[strings.LastIndexByte(service, '/')+1:]); s != nil {
		if p := s.byFold[schema.Fold(operation)]; p != nil {
			return p, nil
		}
		return nil, engine.Fail(procedure.NotFound, "The service %s has no operation %s", s.Name, engine.Quote(operation))
	}
	return nil, engine.Fail(procedure.NotFound, "No service at %s; the URL must end in /Service/operation", engine.Quote(path))
}

var plain = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9]*$`)

// Plain reports whether a name is an ASCII letter, then letters and digits.
func Plain(name string) bool { return plain.MatchString(name) }

// Camel returns name in camelCase. The two differ only in style, so they fold alike.
func Camel(name string) string { return schema.Uncapitalize(pascal(name)) }

// pascal keeps what describe.Pascal drops, such as '$', since a URL must still find the name.
func pascal(name string) string {
	var joined []rune
	for word := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == '_' || r == '-' }) {
		start := len(joined)
		joined = append(joined, []rune(word)...)
		joined[start] = unicode.ToUpper(joined[start])
	}
	return string(joined)
}
