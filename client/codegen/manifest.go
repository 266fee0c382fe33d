package codegen

import (
	"fmt"
	"slices"

	"github.com/treerpc/treerpc/client/codegen/internal/compat"
	"github.com/treerpc/treerpc/client/codegen/internal/manifest"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/router"
)

const manifestFile = "treerpc.json"

// Manifest returns treerpc.json, which describes every procedure, type, rule and error of the router.
// Commit it for [Breaking], or read it in a generator of your own. Its format has a number,
// and every later release reads it; docs/manifest.md specifies it.
func Manifest(app *router.Router, opts ...Option) (*Files, error) {
	src, err := load(app, opts, nil)
	if err != nil {
		return nil, err
	}
	files := newFiles("manifest")
	m := manifest.Build(manifest.Source{
		API:          src.API,
		Validator:    src.validator,
		ProcedureDoc: func(p *engine.Procedure) manifest.Doc { return manifestDoc(src.procedureDoc(p)) },
		TypeDoc:      func(t *schema.Type) manifest.Doc { return manifestDoc(src.typeDoc(t)) },
		FieldDoc:     func(f *schema.Field) manifest.Doc { return manifestDoc(src.fieldDoc(f)) },
	})
	m.Generated = files.marker()
	if err := files.addJSON(manifestFile, m); err != nil {
		return nil, err
	}
	return files, nil
}

func manifestDoc(d doc) manifest.Doc {
	return manifest.Doc{Description: d.text, Deprecated: d.deprecated}
}

// A Change is one way in which a router may fail the clients of an earlier [Manifest].
// Its texts are for people, and may be reworded in later releases.
type Change struct {
	// Procedure is the path of the procedure that changed, such as "users.get".
	Procedure string
	// Where is the place within the procedure, such as "input.address.zip" or "result.items[].id".
	// It is empty for a change of the procedure as a whole.
	Where string
	// Effect says what changed, and what an old client would see.
	Effect string
	// Advice says how to make the change safely.
	Advice string
	// Warning marks a change that may be harmless, such as a new enum value in a result,
	// or a rule that can't be compared with the one before it.
	Warning bool
}

// String returns all of the change on one line.
func (c Change) String() string {
	text := c.Procedure + ": "
	if c.Warning {
		text = "warning: " + text
	}
	if c.Where != "" {
		text += c.Where + ": "
	}
	return text + c.Effect + ". " + c.Advice
}

// Breaking returns what would fail for a client that was generated when [Manifest] wrote the given
// treerpc.json, if it called app. The changes are sorted by procedure, and there are none if all is well.
//
// It compares structure, not Go names: an input may only get looser, and a result only stricter.
// It can't see what handlers, middleware and types that read themselves do with a value.
// The error is for a manifest that can't be read, or options that app fails.
func Breaking(manifest []byte, app *router.Router, opts ...Option) ([]Change, error) {
	files, err := Manifest(app, append(slices.Clone(opts), WithoutComments())...)
	if err != nil {
		return nil, err
	}
	return compare(manifest, files.content[manifestFile])
}

func compare(earlier, present []byte) ([]Change, error) {
	before, err := manifest.Read(earlier)
	if err != nil {
		return nil, fmt.Errorf("codegen: can't read the manifest: %w", err)
	}
	after, err := manifest.Read(present)
	if err != nil {
		return nil, fmt.Errorf("codegen: can't read the router's own manifest: %w", err)
	}
	var changes []Change
	for _, change := range compat.Compare(before, after) {
		changes = append(changes, Change(change))
	}
	return changes, nil
}
