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
	"unicode"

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
	names.Claim("Client")
	names.Claim("New")

	calls := &goClient{goFile: newGoFile(src, names)}
	calls.write()
	if calls.errs != nil {
		return nil, errors.Join(calls.errs...)
	}
	types := newGoFile(src, names)
	for _, named := range src.Types {
		types.declare(named)
	}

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
)

// A goFile is a file of a Go client in the making.
type goFile struct {
	*source
	names   *describe.Scope // of the package
	imports map[string]bool
	body    strings.Builder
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
		if line := fmt.Sprintf("%q\n", pkg); strings.Contains(pkg, ".") {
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
	c.printf("// New returns the server's procedures, called through conn. The caller still owns conn, and closes it.\n"+
		"func New(conn *%s) *Client {\nc := &Client{}\n%sreturn c\n}\n\n%s",
		c.from(clientPackage, "Client"), c.assignments.String(), declarations)
}

// branch declares typeName for the procedures, which New reaches by selector.
func (c *goClient) branch(typeName, selector string, procedures []*engine.Procedure, depth int) {
	var fields string
	var methods, branches []func()
	paths := map[string]string{}
	for segment, group := range children(procedures, depth) {
		name, path := goMember(segment), strings.Join(group[0].Segments[:depth+1], ".")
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
	params, input, opts := "ctx "+c.from("context", "Context"), "nil", "opts..."
	if p.In.Kind != schema.None {
		params, input = params+", in "+c.typeOf(p.In), "in"
	}
	if p.Idempotent {
		opts = "append([]client.CallOption{client.WithIdempotencyKey(" + c.from("crypto/rand", "Text") + "())}, opts...)..."
	}
	function := map[procedure.Kind]string{procedure.KindQuery: "Query", procedure.KindMutation: "Mutate", procedure.KindSubscription: "Subscribe"}[p.Kind]
	out := c.typeOf(p.Out)
	call := fmt.Sprintf("client.%s[%s](ctx, c.conn, %q, %s, %s)", function, out, p.Path, input, opts)

	results, body := "("+out+", error)", "return "+call
	switch {
	case p.Kind == procedure.KindSubscription:
		results = c.from("iter", "Seq2") + "[" + out + ", error]"
	case p.Out.Kind == schema.None:
		results, body = "error", "_, err := "+call+"\nreturn err"
	}
	c.printf("%sfunc (c *%s) %s(%s, opts ...client.CallOption) %s {\n%s\n}\n\n", goComment(c.methodDoc(name, p)), receiver, name, params, results, body)
}

func (c *goClient) methodDoc(name string, p *engine.Procedure) doc {
	d := c.procedureDoc(p)
	_, handler := splitSymbol(symbolOf(p.Func))
	if d = d.renamed(handler[strings.LastIndexByte(handler, '.')+1:], name); !strings.HasPrefix(d.text, name+" ") {
		d.text = fmt.Sprintf("%s is the %s %s.\n\n%s", name, p.Kind, p.Path, d.text)
	}
	if p.Idempotent {
		d.text += "\n\nIt is sent with an idempotency key, and retried."
	}
	if len(p.Declared) > 0 {
		d.text += "\n\nIts declared errors are:"
	}
	for _, e := range p.Declared {
		d.text += "\n  - " + string(e.Code)
		if e.Details != nil {
			// Through a scratch file, since a comment needs no import.
			d.text += ", with details of type " + strings.Join(strings.Fields(newGoFile(c.source, c.names).typeOf(e.Details)), " ")
		}
	}
	return d
}

func goComment(d doc) string {
	text := strings.Map(func(r rune) rune {
		if r == '\uFEFF' || r < ' ' && r != '\n' && r != '\t' {
			return -1 // no Go file may have some of these
		}
		return r
	}, d.String())
	if text == "" {
		return ""
	}
	return "// " + strings.ReplaceAll(text, "\n", "\n// ") + "\n"
}

var initialisms = []string{"API", "CSV", "HTML", "HTTP", "ID", "IP", "JSON", "RPC", "SQL", "URL", "UUID", "XML"}

// goWords joins the words of text, each starting with a capital: "by-user_id" and "byUserId" are "ByUserID".
func goWords(text string) string {
	var name, word []rune
	flush := func() {
		if upper := strings.ToUpper(string(word)); slices.Contains(initialisms, upper) {
			word = []rune(upper)
		} else if len(word) > 0 {
			word[0] = unicode.ToUpper(word[0])
		}
		name, word = append(name, word...), nil
	}
	for _, r := range text {
		if !unicode.IsLower(r) && !unicode.IsDigit(r) {
			flush()
		}
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			word = append(word, r)
		}
	}
	flush()
	return string(name)
}

// vetted lists the method names whose signatures go vet insists on.
var vetted = strings.Fields("GobDecode GobEncode MarshalJSON MarshalXML ReadByte ReadRune UnmarshalJSON UnmarshalXML UnreadByte UnreadRune WriteByte")

// goMember returns an exported name for a field or method.
func goMember(text string) string {
	name := goWords(text)
	if !token.IsExported(name) || slices.Contains(vetted, name) {
		return "X" + name
	}
	return name
}
