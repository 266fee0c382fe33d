package codegen

import (
	"cmp"
	"errors"
	"fmt"
	"go/format"
	"go/token"
	"maps"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// Go returns a Go package with a method for each procedure, as in c.Users.Get(ctx, in), built on
// package client. It has its own copies of the types, so a caller doesn't import the server.
//
// It fails if two names of one branch, such as "by-id" and "byId", would be the same in Go.
func Go(app *router.Router, opts ...Option) (*Files, error) {
	src, err := load(app, opts, func(name string) bool { return name == "Client" || name == "New" })
	if err != nil {
		return nil, err
	}
	pkg := cmp.Or(src.goPackage, "api")
	if !token.IsIdentifier(pkg) || pkg == "_" || pkg == "main" {
		return nil, fmt.Errorf("codegen: WithPackage(%q): use the name of a package that can be imported", pkg)
	}
	names := src.Scope()

	calls := &goClient{goFile: newGoFile(src, names)}
	calls.write()
	if calls.errs != nil {
		return nil, errors.Join(calls.errs...)
	}
	types := newGoFile(src, names)
	for _, named := range src.Types {
		types.declare(named)
	}
	types.declareUnions()

	files := newFiles("go")
	err = errors.Join(
		calls.addTo(files, "client.go", "// Package "+pkg+" is a client of a treerpc server. See [New].\npackage "+pkg),
		types.addTo(files, "types.go", "package "+pkg))
	if err != nil {
		return nil, err
	}
	return files, nil
}

// WithPackage names the package of a Go client. The default is "api".
func WithPackage(name string) Option {
	return func(c *config) { c.goPackage = name }
}

const (
	clientPackage    = "github.com/treerpc/treerpc/client"
	procedurePackage = "github.com/treerpc/treerpc/procedure"
	wiretypePackage  = "github.com/treerpc/treerpc/wiretype"
)

// A goFile is a file of a Go client in the making.
type goFile struct {
	*source
	names   *describe.Scope // of the package
	imports map[string]bool
	body    strings.Builder
	unions  []string // the statements that declare the file's unions to package wiretype
}

func newGoFile(src *source, names *describe.Scope) *goFile {
	return &goFile{source: src, names: names, imports: map[string]bool{}}
}

func (f *goFile) printf(format string, args ...any) { fmt.Fprintf(&f.body, format, args...) }

// from imports a package, and returns one of its names.
func (f *goFile) from(pkg, name string) string {
	f.imports[pkg] = true
	return pkg[strings.LastIndexByte(pkg, '/')+1:] + "." + name
}

func (f *goFile) addTo(files *Files, name, header string) error {
	var standard, others string
	for _, pkg := range slices.Sorted(maps.Keys(f.imports)) {
		line := fmt.Sprintf("%q\n", pkg)
		if strings.Contains(pkg, ".") {
			others += line
		} else {
			standard += line
		}
	}
	if len(f.imports) > 0 {
		header += "\n\nimport (\n" + standard + "\n" + others + ")"
	}
	code, err := format.Source([]byte(header + "\n\n" + f.body.String()))
	if err != nil {
		return fmt.Errorf("codegen: %s: %w", name, err)
	}
	files.addSource(name, string(code))
	return nil
}

// A goClient writes a struct for each branch, with a field for each branch in it and a method for each procedure.
type goClient struct {
	*goFile
	assignments strings.Builder // the body of New
	errs        []error
}

func (c *goClient) write() {
	c.branch("Client", "c", c.Procedures, 0)
	declarations := c.body.String()
	c.body.Reset()
	c.printf("// New returns the server's procedures, called through conn. The caller still owns conn, and closes it.\n")
	c.printf("func New(conn *%s) *Client {\n", c.from(clientPackage, "Client"))
	c.printf("c := &Client{}\n%sreturn c\n}\n\n", c.assignments.String())
	c.body.WriteString(declarations)
}

// branch declares typeName for the procedures, which New reaches by selector.
func (c *goClient) branch(typeName, selector string, procedures []*engine.Procedure, depth int) {
	var fields string
	var methods, branches []func()
	paths := map[string]string{}
	for segment, group := range children(procedures, depth) {
		name := goMember(segment)
		path := strings.Join(group[0].Segments[:depth+1], ".")
		if other, taken := paths[name]; taken {
			c.errs = append(c.errs, fmt.Errorf("codegen: %s and %s would both be %s in Go; rename one", other, path, name))
		}
		paths[name] = path
		if len(group[0].Segments) == depth+1 {
			methods = append(methods, func() { c.method(typeName, name, group[0]) })
			continue
		}
		inner := c.names.Claim(strings.ReplaceAll(selector[1:], ".", "") + name + "Client")
		fields += name + " " + inner + "\n"
		branches = append(branches, func() { c.branch(inner, selector+"."+name, group, depth+1) })
	}
	if methods != nil {
		fields += "\nconn *" + c.from(clientPackage, "Client") + "\n"
		c.assignments.WriteString(selector + ".conn = conn\n")
	}

	if depth == 0 {
		c.printf("// Client has the server's procedures. It is safe for concurrent use.\n")
	} else {
		c.printf("// %s has the procedures under %s.\n", typeName, strings.Join(procedures[0].Segments[:depth], "."))
	}
	c.printf("type %s struct {\n%s}\n\n", typeName, fields)
	for _, write := range slices.Concat(methods, branches) {
		write()
	}
}

func (c *goClient) method(receiver, name string, p *engine.Procedure) {
	params := "ctx " + c.from("context", "Context")
	input := "nil"
	if p.In.Kind != schema.None {
		params += ", in " + c.typeOf(p.In, goUse{input: true})
		input = "in"
	}
	if copiedAs(p.In, goUse{input: true}).Kind == schema.Union {
		input = "&in" // an any would hold only the case, which has no tag by itself
	}
	opts := "opts..."
	if p.Idempotent {
		key := "client.WithIdempotencyKey(" + c.from("crypto/rand", "Text") + "())"
		opts = "append([]client.CallOption{" + key + "}, opts...)..."
	}
	out := c.typeOf(p.Out, goUse{output: true})
	call := fmt.Sprintf("client.%s[%s](ctx, c.conn, %q, %s, %s)", clientFunction(p), out, p.Path, input, opts)

	results := "(" + out + ", error)"
	body := "return " + call
	switch {
	case p.Shape == engine.ShapeStream:
		results = c.from("iter", "Seq2") + "[" + out + ", error]"
	case p.Out.Kind == schema.None:
		results = "error"
		body = "_, err := " + call + "\nreturn err"
	}
	c.body.WriteString(goComment(c.methodDoc(name, p)))
	c.printf("func (c *%s) %s(%s, opts ...client.CallOption) %s {\n%s\n}\n\n", receiver, name, params, results, body)
}

// clientFunction returns the name of the function in package client that calls p.
func clientFunction(p *engine.Procedure) string {
	switch {
	case p.Kind == procedure.KindQuery:
		return "Query"
	case p.Kind == procedure.KindSubscription:
		return "Subscribe"
	case p.Shape == engine.ShapeStream:
		return "Stream"
	default:
		return "Mutate"
	}
}

func (c *goClient) methodDoc(name string, p *engine.Procedure) doc {
	_, handler := splitSymbol(symbolOf(p.Func))
	handler = handler[strings.LastIndexByte(handler, '.')+1:]
	d := c.procedureDoc(p).renamed(handler, name)
	if !strings.HasPrefix(d.text, name+" ") {
		d.text = fmt.Sprintf("%s is the %s %s.\n\n%s", name, p.Kind, p.Path, d.text)
	}
	switch {
	case p.Idempotent:
		d.text += "\n\nIt is sent with an idempotency key, and retried."
	case p.Shape == engine.ShapeFile:
		d.text += "\n\nThe caller closes the file."
	case p.Shape == engine.ShapeStream && p.Kind == procedure.KindMutation:
		d.text += "\n\nEach loop over its values runs the mutation once."
	}
	if len(p.Declared) > 0 {
		d.text += "\n\nIts declared errors are:"
	}
	for _, e := range p.Declared {
		d.text += "\n  - " + string(e.Code)
		if e.Details != nil {
			// Through a scratch file, since a comment needs no import.
			details := newGoFile(c.source, c.names).typeOf(e.Details, goUse{output: true})
			d.text += ", with details of type " + strings.Join(strings.Fields(details), " ")
		}
	}
	return d
}
