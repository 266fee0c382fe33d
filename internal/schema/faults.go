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

const (
	isRequired  = "is required"
	isEmptyText = "must not be empty"
	isNotValid  = "is not a valid value"
)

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

// A step is one part of a path: a position in an array, or a name if index is member.
type step struct {
	name  string
	index int
	rules *Rules // of the value that it leads to, or nil
}

const member = -1

const (
	// maxNameInPath keeps a huge map key from being repeated in every fault below it.
	maxNameInPath = 256
	// maxRepeatedFaults ends the search for faults in an input that only has the same ones over and over.
	maxRepeatedFaults = 1000
)

// EnterField moves the checker's path into a struct's field.
func (c *Checker) EnterField(f *Field) {
	c.path = append(c.path, step{name: f.Name, index: member, rules: &f.Rules})
}

// Enter moves the checker's path into a map's entry.
func (c *Checker) Enter(name string) {
	c.path = append(c.path, step{name: name, index: member, rules: c.elementRules()})
}

// EnterIndex moves the checker's path into an element.
func (c *Checker) EnterIndex(i int) {
	c.path = append(c.path, step{index: i, rules: c.elementRules()})
}

// Leave undoes the last EnterField, Enter or EnterIndex.
func (c *Checker) Leave() { c.path = c.path[:len(c.path)-1] }

// rules returns the rules of the value at the current path, or nil.
func (c *Checker) rules() *Rules {
	if len(c.path) == 0 || c.Validator == nil {
		return nil
	}
	return c.path[len(c.path)-1].rules
}

func (c *Checker) elementRules() *Rules {
	if rules := c.rules(); rules != nil {
		return rules.Elem
	}
	return nil
}

// rulesFor returns the rules at the current path if there are any, and if they are about t.
// They aren't while a map's key is read, or the wire type of a type that marshals itself.
func (c *Checker) rulesFor(t *Type) *Rules {
	rules := c.rules()
	if rules == nil || rules.empty() || rules.on != t.content() {
		return nil
	}
	return rules
}

// Full reports whether the input is refused and further faults would be left out, so that a decoder may stop looking.
func (c *Checker) Full() bool {
	return c.full
}

// Fault records a fault at the current path, unless one is there already.
func (c *Checker) Fault(code, message string) {
	c.attempts++
	if c.full {
		return
	}
	if !slices.ContainsFunc(c.faults, c.isHere) {
		path := make([]any, len(c.path))
		for i, s := range c.path {
			path[i] = s.index
			if s.index == member {
				path[i] = s.shortName()
			}
		}
		c.faults = append(c.faults, Fault{Path: path, Message: message, Code: code})
	}
	c.full = len(c.faults) >= c.MaxFaults || c.attempts-len(c.faults) >= maxRepeatedFaults
}

// isHere reports whether f is at the current path. It starts at the end, where paths mostly differ.
func (c *Checker) isHere(f Fault) bool {
	if len(f.Path) != len(c.path) {
		return false
	}
	for i, s := range slices.Backward(c.path) {
		if s.index != member && f.Path[i] != s.index || s.index == member && f.Path[i] != s.shortName() {
			return false
		}
	}
	return true
}

func (s step) shortName() string {
	if len(s.name) > maxNameInPath {
		return strings.ToValidUTF8(s.name[:maxNameInPath], "") + "…"
	}
	return s.name
}

// Err returns [TooLarge] if the input has outgrown MaxSize, or else the [Faults] recorded so far, or nil.
func (c *Checker) Err() error {
	if c.overspent() {
		return TooLarge{Limit: c.MaxSize}
	}
	if len(c.faults) == 0 {
		return nil
	}
	return c.faults
}
