package codegen

import (
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/client/internal/typescript"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// TypeScript returns a self-contained client for the router. Its entry point index.ts
// needs no npm package; react.ts needs react and @tanstack/react-query.
func TypeScript(app *router.Router, opts ...Option) (*Files, error) {
	src, err := load(app, opts, func(name string) bool { return slices.Contains(tsReserved, name) })
	if err != nil {
		return nil, err
	}
	if !slices.Contains([]string{".js", ".ts", ""}, src.extension) {
		return nil, fmt.Errorf(`codegen: WithImportExtension(%q): use ".js", ".ts" or ""`, src.extension)
	}
	f := &tsFolder{source: src, files: newFiles("typescript", "runtime", "react", "zod"), types: newTSPrinter(src, "string")}
	steps := []func(*tsFolder) error{(*tsFolder).addRuntime, (*tsFolder).addTypes, (*tsFolder).addIndex}
	for _, step := range append(steps, src.tsExtras...) {
		if err := step(f); err != nil {
			return nil, fmt.Errorf("codegen: %w", err)
		}
	}
	return f.files, nil
}

// WithoutReact leaves the React bindings out of a TypeScript client, for a project that lacks their packages.
// By default they are included.
func WithoutReact() Option {
	return func(c *config) { c.noReact = true }
}

// WithImportExtension sets how a TypeScript client's files import each other. The default, ".js", suits
// tsc, Vite, esbuild and Bun. Use ".ts" where Node or Deno runs the source, and "" for a bundler that
// doesn't take .js to mean .ts.
func WithImportExtension(extension string) Option {
	return func(c *config) { c.extension = extension }
}

// tsReserved are the names that the generated code needs for itself.
var tsReserved = []string{"Json", "JsonInput", "RPCClient", "RPCClientError"}

// A tsFolder is a TypeScript client in the making.
type tsFolder struct {
	*source
	files *Files
	types *tsPrinter // of types.ts
}

var relativeImport = regexp.MustCompile(`(?m)^((?:import|export|\}).* from '\.[\w./]+)\.js';$`)

// add adds a module, whose relative imports end in .js.
func (f *tsFolder) add(name, code string) {
	f.files.addSource(name, relativeImport.ReplaceAllString(code, "${1}"+f.extension+"';"))
}

func (f *tsFolder) addRuntime() error {
	trees := []fs.FS{typescript.Runtime}
	if !f.noReact {
		trees = append(trees, typescript.React)
	}
	for _, tree := range trees {
		err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			code, err := fs.ReadFile(tree, name)
			f.add(name, string(withoutCR(code)))
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *tsFolder) addTypes() error {
	declarations := f.types.declarations()
	if declarations == "" {
		declarations = "export {};\n"
	}
	f.add("types.ts", f.types.jsonImport()+declarations)
	return nil
}

const indexTemplate = `import { buildClient } from './runtime/client.js';
import type * as rpc from './runtime/index.js';
%s
export * from './runtime/index.js';
export type * from './types.js';
%s
/** The server's procedures. */
export interface RPCClient %s

// The mutations that the server runs once for each key, which makes them safe to retry.
const idempotent: string[] = [%s];

/** Returns a client, given its options or just its endpoint. It opens nothing until it is used. */
export function createClient(options: rpc.ClientOptions | string): RPCClient {
  return buildClient(options, idempotent);
}
`

func (f *tsFolder) addIndex() error {
	printer := f.types.importedAs("types")
	tree := tsTree(f.Procedures, "", func(p *engine.Procedure, indent string) (doc, string) {
		return f.procedureDoc(p), procedureType(printer, p, indent)
	})
	imports := printer.jsonImport()
	if printer.usedNames {
		imports = "import type * as types from './types.js';\n" + imports
	}

	var idempotent strings.Builder
	for _, p := range f.Procedures {
		if p.Idempotent {
			idempotent.WriteString("\n  " + tsString(p.Path) + ",")
		}
	}
	if idempotent.Len() > 0 {
		idempotent.WriteString("\n")
	}
	imports = strings.ReplaceAll(imports, "\n\n", "\n")
	f.add("index.ts", fmt.Sprintf(indexTemplate, imports, f.shadowingExports(), tree, idempotent.String()))
	return nil
}

// shadowingExports lets the router's types win over the runtime's, if it has a Subscription or a Query of its own.
func (f *tsFolder) shadowingExports() string {
	words := regexp.MustCompile(`\w+`).FindAllString(string(f.files.content["runtime/index.ts"]), -1)
	var names []string
	for _, name := range f.types.names() {
		if slices.Contains(words, name) {
			names = append(names, name)
		}
	}
	if names == nil {
		return ""
	}
	return "export type { " + strings.Join(names, ", ") + " } from './types.js';\n"
}

func procedureType(printer *tsPrinter, p *engine.Procedure, indent string) string {
	kind := "Query"
	switch {
	case p.Idempotent:
		kind = "IdempotentMutation"
	case p.Kind == procedure.KindMutation:
		kind = "Mutation"
	case p.Kind == procedure.KindSubscription:
		kind = "Subscription"
	}
	args := []string{printer.argument(p.In, indent), printer.print(p.Out, asOutput, indent)}
	if len(p.Declared) > 0 {
		args = append(args, declaredErrors(printer, p.Declared, indent))
	}
	return "rpc." + kind + "<" + strings.Join(args, ", ") + ">"
}

// declaredErrors maps each code to the type of its details.
func declaredErrors(printer *tsPrinter, declared []engine.Declared, indent string) string {
	members := make([]string, len(declared))
	for i, d := range declared {
		details := "undefined"
		if d.Details != nil {
			details = printer.print(d.Details, asOutput, indent)
		}
		if d.Code == procedure.ValidationError {
			details += " | rpc.Fault[]" // the router raises it too
		}
		members[i] = tsKey(string(d.Code)) + ": " + details
	}
	return "{ " + strings.Join(members, "; ") + " }"
}
