package schema

import (
	"fmt"
	"slices"
	"strings"
)

// The codes of faults that come from no validate rule.
const (
	CodeRequired    = "required"
	CodeInvalidType = "invalid_type"
	CodeEnum        = "oneof"
	CodeMisspelt    = "misspelled"
)

const isRequired = "is required"

// A Fault is one thing wrong with an input.
type Fault struct {
	Path    []any // JSON names, and ints for array positions
	Message string
	Code    string
}

// Faults is the error of an input that is well formed but doesn't fit its type or rules.
type Faults []Fault

func (fs Faults) Error() string {
	lines := make([]string, len(fs))
	for i, f := range fs {
		var path strings.Builder
		for _, step := range f.Path {
			fmt.Fprint(&path, ".", step)
		}
		lines[i] = strings.TrimLeft(path.String()+" ", ". ") + f.Message
	}
	return strings.Join(lines, "; ")
}

// A ParseError reports an input that is not well formed. Its text is meant for the caller.
type ParseError string

func (e ParseError) Error() string { return string(e) }

// A step is one part of a path: a name, or a position if index isn't negative.
type step struct {
	name  string
	index int
}

// maxNameInPath keeps a huge map key from being repeated in every fault below it.
const maxNameInPath = 256

// Enter moves the checker's path into a member.
func (c *Checker) Enter(name string) { c.path = append(c.path, step{name, -1}) }

// EnterIndex moves the checker's path into an element.
func (c *Checker) EnterIndex(i int) { c.path = append(c.path, step{index: i}) }

// Leave undoes the last Enter or EnterIndex.
func (c *Checker) Leave() { c.path = c.path[:len(c.path)-1] }

// Full reports whether further faults would be left out, so that a decoder may stop looking.
func (c *Checker) Full() bool { return len(c.faults) >= max(c.MaxFaults, 1) }

// Fault records a fault at the current path, unless one is there already.
func (c *Checker) Fault(code, message string) {
	if c.Full() {
		return
	}
	path := make([]any, len(c.path))
	for i, s := range c.path {
		switch {
		case s.index >= 0:
			path[i] = s.index
		case len(s.name) > maxNameInPath:
			path[i] = strings.ToValidUTF8(s.name[:maxNameInPath], "") + "…"
		default:
			path[i] = s.name
		}
	}
	if !slices.ContainsFunc(c.faults, func(f Fault) bool { return slices.Equal(f.Path, path) }) {
		c.faults = append(c.faults, Fault{path, message, code})
	}
}

// Err returns the [Faults] recorded so far, or nil.
func (c *Checker) Err() error {
	if len(c.faults) == 0 {
		return nil
	}
	return c.faults
}
