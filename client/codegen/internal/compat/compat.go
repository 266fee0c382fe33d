// Package compat finds what would fail for the clients of one manifest if they met the server of another.
//
// It compares structure, never the names of types. Old clients send what the old types allow,
// so an input may only get looser. They read what the old types promise, so an output may only get stricter.
package compat

import (
	"fmt"
	"maps"
	"slices"

	"github.com/treerpc/treerpc/client/codegen/internal/manifest"
)

// A Change is codegen.Change, which documents it.
type Change struct {
	Procedure string
	Where     string
	Effect    string
	Advice    string
	Warning   bool
}

// Compare returns the changes from before to after, in the order of their procedures' paths.
// Both must have come through [manifest.Read].
func Compare(before, after *manifest.Manifest) []Change {
	var changes []Change
	for _, path := range slices.Sorted(maps.Keys(before.Procedures)) {
		c := &comparison{before: before, after: after, path: path}
		c.procedure(before.Procedures[path], after.Procedures[path])
		changes = append(changes, c.changes...)
	}
	return changes
}

// A comparison collects the changes of one procedure.
type comparison struct {
	before  *manifest.Manifest
	after   *manifest.Manifest
	path    string
	changes []Change

	// entered has the pairs of types whose insides have been compared in the present input, result or error.
	// It ends the recursion, and it reports a change once however many ways lead to it.
	entered map[pair]bool
}

// A pair is an old type and a new one, each under its rules.
type pair struct {
	before      *manifest.Type
	after       *manifest.Type
	rulesBefore *manifest.Rules
	rulesAfter  *manifest.Rules
}

// enter reports whether the pair is met for the first time.
func (c *comparison) enter(p pair) bool {
	first := !c.entered[p]
	c.entered[p] = true
	return first
}

// breaks records a change that makes old clients fail. The format says what changed and what they see.
func (c *comparison) breaks(where, advice, format string, args ...any) {
	c.changes = append(c.changes, Change{
		Procedure: c.path,
		Where:     where,
		Effect:    fmt.Sprintf(format, args...),
		Advice:    advice,
	})
}

// warns records a change that a person has to judge.
func (c *comparison) warns(where, advice, format string, args ...any) {
	c.breaks(where, advice, format, args...)
	c.changes[len(c.changes)-1].Warning = true
}

const addAnother = "Keep this procedure as it was, and add the new one under another name."

func (c *comparison) procedure(before, after *manifest.Procedure) {
	if after == nil {
		c.breaks("", "Keep it, with procedure.WithDeprecation, until no client calls it.",
			"the procedure is gone, so an old client gets NOT_FOUND")
		return
	}
	if sort(before) != sort(after) {
		c.breaks("", addAnother, "the %s is now a %s, so an old client's calls fail", sort(before), sort(after))
		return
	}
	if before.Idempotent && !after.Idempotent {
		c.breaks("", "Keep procedure.WithIdempotency.",
			"the mutation is no longer idempotent, but an old client still retries it, so it may run twice")
	}
	if before.Positions && !after.Positions {
		c.breaks("", "Keep procedure.WithPositions.",
			"events no longer have positions, so an old client that reconnects misses some without being told")
	}
	if after.MaxUpload != 0 && after.MaxUpload < before.MaxUpload {
		c.breaks("input", clientsFirst,
			"the limit of an upload fell from %d to %d bytes, so an old client may get PAYLOAD_TOO_LARGE",
			before.MaxUpload, after.MaxUpload)
	}

	c.entered = map[pair]bool{}
	c.wholeInput(before, after)
	c.entered = map[pair]bool{}
	c.output(outputName(before), before.Output, after.Output)
	for _, code := range slices.Sorted(maps.Keys(before.Errors)) {
		// An error that is no longer declared is one outcome fewer, which no client minds.
		if now, ok := after.Errors[code]; ok {
			c.entered = map[pair]bool{}
			c.details("error "+code+" details", before.Errors[code].Details, now.Details)
		}
	}
}

func (c *comparison) details(where string, before, after *manifest.Type) {
	switch {
	case before == nil:
	case after == nil:
		c.breaks(where, "Keep the details, or give the new error another code.",
			"the details are gone, so an old client finds none")
	default:
		c.output(where, before, after)
	}
}

// sort names a procedure's kind together with the shape of its result. A client calls each sort in its own way.
func sort(p *manifest.Procedure) string {
	switch {
	case p.Result == "file":
		return "download"
	case p.Result == "stream" && p.Kind == "mutation":
		return "streaming mutation"
	default:
		return p.Kind
	}
}

func outputName(p *manifest.Procedure) string {
	if p.Result == "stream" {
		return "event"
	}
	return "result"
}
