package schema

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gabriel-vasile/mimetype"
)

// FileRules holds the rules that each file of a field must pass.
type FileRules struct {
	MinSize int64    // in bytes, from "minsize"
	MaxSize int64    // in bytes, from "maxsize"; 0 is no limit
	Types   []string // from "filetype", such as "image/png" or "image/*"; nil allows all

	minText, maxText string // the sizes as the tag has them
}

// FileRules returns the rules about the size and type of the field's files.
func (f *Field) FileRules() FileRules { return f.Rules.file }

var fileRuleNames = []string{"minsize", "maxsize", "filetype"}

func isFileRule(name string) bool { return slices.Contains(fileRuleNames, name) }

var sizeUnits = map[string]float64{
	"": 1, "B": 1,
	"kB": 1e3, "KB": 1e3, "MB": 1e6, "GB": 1e9,
	"KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30,
}

func (r *FileRules) add(rule Rule) error {
	if rule.Name == "filetype" {
		return r.addTypes(rule)
	}
	amount := strings.TrimRight(rule.Param, "kKMGiB")
	unit := rule.Param[len(amount):]
	n, err := strconv.ParseFloat(amount, 64)
	size := n * sizeUnits[unit]
	inRange := size >= 1 && size < math.MaxInt64
	if err != nil || !inRange {
		return fmt.Errorf("validate rule %q needs a positive size, such as 500kB or 5MiB", rule.tag)
	}
	if unit == "" {
		unit = "B"
	}
	if rule.Name == "minsize" {
		r.MinSize = int64(size)
		r.minText = amount + " " + unit
	} else {
		r.MaxSize = int64(size)
		r.maxText = amount + " " + unit
	}
	return nil
}

var topLevelTypes = []string{"application", "audio", "font", "image", "model", "text", "video"}

func (r *FileRules) addTypes(rule Rule) error {
	r.Types = rule.Values()
	if len(r.Types) == 0 {
		return fmt.Errorf(`validate rule %q names no type; write for example "filetype=image/png image/jpeg"`, rule.tag)
	}
	for _, name := range r.Types {
		family, wildcard := strings.CutSuffix(name, "/*")
		if wildcard && !slices.Contains(topLevelTypes, family) || !wildcard && mimetype.Lookup(name) == nil {
			return fmt.Errorf("validate rule %q names %q, which no file's content is ever found to be; "+
				"use a media type such as application/pdf, text/plain or image/*", rule.tag, name)
		}
	}
	return nil
}

// allowsContent reports whether a file that starts with head is of one of the types.
// A type counts as the more general ones too: CSV is plain text, and a DOCX is a ZIP.
func (r FileRules) allowsContent(head []byte) bool {
	detected := mimetype.Detect(head)
	// An SVG can hold a script, which nobody who asks for an image expects, so it must be named.
	scriptable := detected.Is("image/svg+xml")
	for _, name := range r.Types {
		family, wildcard := strings.CutSuffix(name, "*")
		for kind := detected; kind != nil; kind = kind.Parent() {
			unknown := kind.Parent() == nil
			if kind.Is(name) || wildcard && !unknown && !scriptable && strings.HasPrefix(kind.String(), family) {
				return true
			}
		}
	}
	return false
}

// Message says what a file must be to pass the rule "minsize", "maxsize" or "filetype".
func (r FileRules) Message(rule string) string {
	switch rule {
	case "minsize":
		return "must be a file of at least " + r.minText
	case "maxsize":
		return "must be a file of at most " + r.maxText
	default:
		return "must be a file of type " + strings.Join(r.Types, " or ")
	}
}

// checkFile records a fault and reports false unless the upload passes the rules.
func (c *Checker) checkFile(rules FileRules, upload Upload) bool {
	var broken string
	switch {
	case c.Validator == nil:
		return true
	case upload.Size < rules.MinSize:
		broken = "minsize"
	case upload.Size > rules.MaxSize && rules.MaxSize > 0:
		broken = "maxsize"
	case rules.Types != nil && !rules.allowsContent(upload.Head):
		broken = "filetype"
	default:
		return true
	}
	c.Fault(broken, rules.Message(broken))
	return false
}
