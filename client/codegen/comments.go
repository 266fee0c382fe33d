package codegen

import (
	"cmp"
	"go/ast"
	"go/token"
	"net/url"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/schema"
)

// A doc is what a generator prints above a declaration.
type doc struct {
	text       string
	deprecated string // why, or what to use instead; empty unless it is
}

// renamed makes a comment that starts with one name start with another.
func (d doc) renamed(from, to string) doc {
	if rest, ok := strings.CutPrefix(d.text, from+" "); ok {
		d.text = to + " " + rest
	}
	return d
}

// String returns the text with its deprecation, as Go writes one.
func (d doc) String() string {
	if d.deprecated == "" {
		return strings.TrimSpace(d.text)
	}
	return strings.TrimSpace(d.text + "\n\nDeprecated: " + d.deprecated)
}

// description returns d as JSON Schema and OpenAPI carry it.
func (d doc) description() (text string, deprecated bool) {
	return d.String(), d.deprecated != ""
}

// parseDoc takes the paragraph that starts with "Deprecated:" out of a Go comment.
func parseDoc(comment string) doc {
	var d doc
	var rest []string
	for paragraph := range strings.SplitSeq(strings.TrimSpace(comment), "\n\n") {
		if why, ok := strings.CutPrefix(paragraph, "Deprecated:"); ok {
			d.deprecated = cmp.Or(strings.TrimSpace(why), "Do not use.")
		} else {
			rest = append(rest, paragraph)
		}
	}
	d.text = strings.Join(rest, "\n\n")
	return d
}

// comments holds the Go doc comments of an API's types, fields and handlers.
// Whatever has no source to be found has an empty doc.
type comments struct {
	// The keys are "pkg.Type", "pkg.Type.Field", "pkg.Func" and "pkg.Type.Method".
	// A struct without a name goes by its signature instead of "pkg.Type".
	docs map[string]doc

	// factories has the keys of the functions that return a function, but take none.
	// Those that do are wrappers, such as pubsub.Live, whose comment says nothing of a procedure.
	factories map[string]bool

	files map[string]string // the base name of the file that declares each function, by the keys of docs
}

func (c *comments) ofType(t *schema.Type) doc {
	return c.docs[typeKey(describe.GoType(t))]
}

func (c *comments) ofField(f *schema.Field) doc {
	return c.docs[typeKey(f.Owner)+"."+f.GoName]
}

// DescribeType returns a type's comment, for its JSON Schema.
func (c *comments) DescribeType(t *schema.Type) (description string, deprecated bool) {
	return c.ofType(t).description()
}

// DescribeField returns a field's comment, for its JSON Schema.
func (c *comments) DescribeField(f *schema.Field) (description string, deprecated bool) {
	return c.ofField(f).description()
}

var closureSuffix = regexp.MustCompile(`\.func\d+$`)

// ofFunc takes a name as the runtime spells it. A closure has the comment of the function that returns it.
func (c *comments) ofFunc(symbol string) doc {
	return c.docs[c.funcKey(symbol)]
}

// declarationOf returns the function whose comment ofFunc gives, as "api.Board.list", and its file's base name.
// Both are empty if there is none.
func (c *comments) declarationOf(symbol string) (name, file string) {
	key := c.funcKey(symbol)
	if c.files[key] == "" {
		return "", ""
	}
	return path.Base(key), c.files[key]
}

// funcKey returns the key of a function, or for a closure that of its factory, or else "".
func (c *comments) funcKey(symbol string) string {
	pkg, name := splitSymbol(symbol)
	maker := closureSuffix.ReplaceAllString(name, "")
	if maker == name {
		return pkg + "." + name
	}
	// Where the maker was inlined, the names of its callers come first.
	for found := true; found; _, maker, found = strings.Cut(maker, ".") {
		if key := pkg + "." + maker; c.factories[key] {
			return key
		}
	}
	return ""
}

// splitSymbol turns "a.b/c.(*T[...]).M-fm" into "a.b/c" and "T.M".
func splitSymbol(symbol string) (pkg, name string) {
	symbol = strings.NewReplacer("[...]", "", "(*", "", ")", "").Replace(strings.TrimSuffix(symbol, "-fm"))
	start := strings.LastIndex(symbol, "/") + 1
	last, name, _ := strings.Cut(symbol[start:], ".")
	if unescaped, err := url.PathUnescape(last); err == nil {
		last = unescaped
	}
	return symbol[:start] + last, name
}

func typeKey(g reflect.Type) string {
	if g.Name() != "" || g.Kind() != reflect.Struct {
		name, _, _ := strings.Cut(g.Name(), "[")
		return g.PkgPath() + "." + name
	}
	var key strings.Builder
	for f := range g.Fields() {
		key.WriteString(f.Name + " " + string(f.Tag) + ";")
	}
	return key.String()
}

// index records the comments of one file of the package pkg.
func (c *comments) index(pkg, fileName string, file *ast.File) {
	named := map[ast.Node]bool{}
	ast.Inspect(file, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.FuncDecl:
			c.indexFunc(pkg, fileName, node)
		case *ast.GenDecl:
			if node.Tok != token.TYPE {
				break
			}
			for _, spec := range node.Specs {
				spec := spec.(*ast.TypeSpec)
				named[spec.Type] = true
				comment := cmp.Or(spec.Doc, spec.Comment)
				if !node.Lparen.IsValid() {
					comment = cmp.Or(node.Doc, comment)
				}
				c.indexType(pkg+"."+spec.Name.Name, comment, spec.Type)
			}
		case *ast.StructType:
			if !named[node] {
				c.indexMembers(signature(node), node.Fields)
			}
		}
		return true
	})
}

func (c *comments) indexFunc(pkg, fileName string, f *ast.FuncDecl) {
	key := pkg + "." + f.Name.Name
	if f.Recv.NumFields() > 0 {
		key = pkg + "." + baseName(f.Recv.List[0].Type) + "." + f.Name.Name
	}
	c.set(key, f.Doc)
	c.files[key] = fileName
	c.factories[key] = hasFunc(f.Type.Results) && !hasFunc(f.Type.Params)
}

func hasFunc(list *ast.FieldList) bool {
	return list != nil && slices.ContainsFunc(list.List, func(f *ast.Field) bool {
		_, ok := f.Type.(*ast.FuncType)
		return ok
	})
}

func (c *comments) indexType(key string, comment *ast.CommentGroup, definition ast.Expr) {
	c.set(key, comment)
	switch definition := definition.(type) {
	case *ast.StructType:
		c.indexMembers(key, definition.Fields)
	case *ast.InterfaceType:
		c.indexMembers(key, definition.Methods)
	}
}

func (c *comments) indexMembers(owner string, members *ast.FieldList) {
	for _, member := range members.List {
		for _, name := range namesOf(member) {
			c.set(owner+"."+name, cmp.Or(member.Doc, member.Comment))
		}
	}
}

// set records a comment. Declarations that share a key, as local types can, get none unless they agree.
func (c *comments) set(key string, comment *ast.CommentGroup) {
	d := parseDoc(comment.Text())
	if other, taken := c.docs[key]; taken && other != d {
		d = doc{}
	}
	c.docs[key] = d
}

// signature is typeKey for the source of a struct without a name.
func signature(s *ast.StructType) string {
	var key strings.Builder
	for _, f := range s.Fields.List {
		var tag string
		if f.Tag != nil {
			tag, _ = strconv.Unquote(f.Tag.Value) // the parser has checked it
		}
		for _, name := range namesOf(f) {
			key.WriteString(name + " " + tag + ";")
		}
	}
	return key.String()
}

func namesOf(f *ast.Field) []string {
	if len(f.Names) == 0 {
		return []string{baseName(f.Type)}
	}
	names := make([]string, len(f.Names))
	for i, name := range f.Names {
		names[i] = name.Name
	}
	return names
}

// baseName returns T for *pkg.T[A, B].
func baseName(expr ast.Expr) string {
	switch expr := expr.(type) {
	case *ast.Ident:
		return expr.Name
	case *ast.SelectorExpr:
		return expr.Sel.Name
	case *ast.StarExpr:
		return baseName(expr.X)
	case *ast.IndexExpr:
		return baseName(expr.X)
	case *ast.IndexListExpr:
		return baseName(expr.X)
	}
	return ""
}
