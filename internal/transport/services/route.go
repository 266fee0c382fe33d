package services

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
)

// Route returns the procedure that the last two segments of r's path name. It reports a miss to the engine.
// Find is [Index.Named] or [Index.Qualified].
func (x *Index) Route(
	r *http.Request, request *engine.Request, find func(name string) *Service,
) (*engine.Procedure, *engine.Failure) {
	p, miss := route(r, find)
	if p != nil {
		return p, nil
	}
	failure := x.engine.Unknown(r.Context(), request, r.URL.Path)
	failure.Message = miss
	return nil, failure
}

// route returns the procedure, or else a message that says what is wrong with the URL.
func route(r *http.Request, find func(name string) *Service) (p *engine.Procedure, miss string) {
	path := r.URL.Path
	// Only a ServeMux says where the handler is mounted, so that stray segments can be told from the prefix.
	_, mount, _ := strings.Cut(r.Pattern, "/")
	below, isBelow := strings.CutPrefix(path, "/"+mount)
	if strings.HasSuffix(mount, "/") && isBelow && strings.Count(below, "/") > 1 {
		return nil, fmt.Sprintf("No procedure at %s; the URL must be /%sService/operation", engine.Quote(path), mount)
	}

	rest, operation := cutLastSegment(path)
	_, service := cutLastSegment(rest)
	s := find(service)
	if s == nil {
		return nil, fmt.Sprintf("No service at %s; the URL must end in /Service/operation", engine.Quote(path))
	}
	p = s.Named(operation)
	if p == nil {
		return nil, fmt.Sprintf("The service %s has no operation %s", s.Name, engine.Quote(operation))
	}
	return p, ""
}

func cutLastSegment(path string) (rest, segment string) {
	slash := strings.LastIndexByte(path, '/')
	return path[:max(slash, 0)], path[slash+1:]
}
