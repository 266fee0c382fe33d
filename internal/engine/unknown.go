package engine

import (
	"context"
	"strings"

	"github.com/rs/zerolog"

	"github.com/treerpc/treerpc/internal/base/sampled"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/procedure"
)

// UnknownProcedure is the [Failure.Reason] by which a client tells a procedure that is gone from a missing row.
const UnknownProcedure = "UNKNOWN_PROCEDURE"

// Lookup returns the procedure at a dotted path. A transport uses [Engine.Find] instead.
func (e *Engine) Lookup(path string) (*Procedure, *Failure) {
	if p := e.byPath[path]; p != nil {
		return p, nil
	}
	return nil, noProcedure(path)
}

// Find is [Engine.Lookup] for a caller's request, so a path that names nothing is reported.
func (e *Engine) Find(ctx context.Context, req *Request, path string) (*Procedure, *Failure) {
	if p := e.byPath[path]; p != nil {
		return p, nil
	}
	return nil, e.Unknown(ctx, req, path)
}

func noProcedure(path string) *Failure {
	failure := Fail(procedure.NotFound, "No procedure at %s", Quote(path))
	failure.Reason = UnknownProcedure
	return failure
}

// A Miss is a call to a procedure that doesn't exist. No middleware runs for it.
type Miss struct {
	Transport string
	// Logger carries the request id, and the path that the caller asked for, cut short.
	Logger *zerolog.Logger
}

// misses holds who hears of a Miss. It is filled in while the router is made.
type misses struct {
	listeners []func(context.Context, Miss)
	logged    bool // a listener writes a line for each
	warning   sampled.Warning
}

// OnMiss is for our own middleware to call as it is applied to next. If it was given to the
// whole router, f hears of every [Miss]. If logs is set, f's line replaces the engine's sampled one.
func OnMiss(next procedure.Handler, logs bool, f func(context.Context, Miss)) {
	l := layerOf(next)
	if l == nil {
		return
	}
	e := l.engine
	wrapsEveryProcedure := int(l.depth)-1 <= len(e.Middleware)
	if wrapsEveryProcedure && l.procedure == e.sorted[0] { // it is applied to each, and listens once
		e.misses.listeners = append(e.misses.listeners, f)
		e.misses.logged = e.misses.logged || logs
	}
}

// Unknown reports a call to something that doesn't exist, and returns a new failure for it.
// It is for a protocol that has names of its own, and so can't use [Engine.Find].
func (e *Engine) Unknown(ctx context.Context, req *Request, name string) *Failure {
	logger := e.Loggers.For(ctx).With().Str("request_id", req.ID).Str("path", shorten(name)).Logger()
	if err := e.misses.report(ctx, Miss{Transport: req.Transport, Logger: &logger}); err != nil {
		logger.Error().Err(err).Msg("reporting the call panicked")
	}
	return noProcedure(name)
}

func (m *misses) report(ctx context.Context, miss Miss) (err error) {
	defer core.Recover(&err)
	if !m.logged {
		m.warning.At(zerolog.InfoLevel, miss.Logger).
			Str("code", string(procedure.NotFound)).
			Str("reason", UnknownProcedure).
			Msg("call to an unknown procedure")
	}
	for _, listener := range m.listeners {
		listener(ctx, miss)
	}
	return nil
}

// shorten cuts a caller's text to a length that suits a message or a log.
func shorten(text string) string {
	const most = 200
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}
