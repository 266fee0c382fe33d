package codegen

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/client/internal/typescript"
	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/router"
)

// TypeScript returns a self-contained client for the router. Its entry points index.ts, testing.ts and forms.ts
// need no npm package; react.ts needs react and @tanstack/react-query.
func TypeScript(app *router.Router, opts ...Option) (*Files, error) {
	src, err := load(app, opts, func(name string) bool { return slices.Contains(tsReserved, name) })
	if err != nil {
		return nil, err
	}
	if !slices.Contains([]string{".js", ".ts", ""}, src.extension) {
		return nil, fmt.Errorf(`codegen: WithImportExtension(%q): use ".js", ".ts" or ""`, src.extension)
	}
	modules, err := typescript.Sources()
	if err != nil {
		return nil, fmt.Errorf("codegen: %w", err)
	}
	timeType := "string"
	if src.dates {
		timeType = "globalThis.Date"
	}
	f := &tsFolder{
		source:           src,
		subscribeHeaders: opaque.Open(app).SubscribeHeaders,
		types:            newTSPrinter(src, timeType),
		modules:          modules,
		entries:          []string{"forms.ts"},
	}
	f.addTypes()
	f.addRoutes()
	f.addIndex()
	f.addTesting()
	for _, extra := range src.tsExtras {
		if err := extra(f); err != nil {
			return nil, fmt.Errorf("codegen: %w", err)
		}
	}
	files, err := f.link()
	if err != nil {
		return nil, fmt.Errorf("codegen: %w", err)
	}
	return files, nil
}

// WithoutReact leaves the React bindings out of a TypeScript client, for a project that lacks their packages.
// By default they are included.
func WithoutReact() Option {
	return func(c *config) { c.noReact = true }
}

// WithQueryCore adds query.ts to a TypeScript client: the TanStack Query functions of react.ts, for Vue and other
// frameworks. By default there is none, as it needs the npm package @tanstack/query-core.
func WithQueryCore() Option {
	return func(c *config) { c.queryCore = true }
}

// WithImportExtension sets the extension by which a TypeScript client's files import each other's types:
// ".js", ".ts" or "". They import nothing from each other at run time, so the default, ".js", suits
// every bundler, and Node and Bun. Deno's type checker wants ".ts".
func WithImportExtension(extension string) Option {
	return func(c *config) { c.extension = extension }
}

// tsReserved are the names that the generated code needs for itself.
var tsReserved = []string{"Json", "JsonInput", "RPCClient", "RPCClientError"}

// A tsFolder is a TypeScript client in the making.
type tsFolder struct {
	*source
	subscribeHeaders []string
	types            *tsPrinter // of types.ts

	modules typescript.Modules
	entries []string // the modules that an application may import, apart from those for TanStack Query
}

// add adds a module, whose relative imports end in .js. One at the top of the folder is an entry point.
// One in a subfolder is written only into the files that use it.
func (f *tsFolder) add(name, code string) {
	f.modules[name] = code
	if !strings.Contains(name, "/") {
		f.entries = append(f.entries, name)
	}
}

func (f *tsFolder) addTypes() {
	declarations := f.types.declarations()
	if declarations == "" {
		declarations = "export {};\n"
	}
	f.add("types.ts", f.types.jsonImport()+declarations)
}

// forReact makes a module that is written for TanStack's core use its React package, which has all of the core.
// A project may be unable to import the core itself, as it is with pnpm.
var forReact = strings.NewReplacer(
	"'@tanstack/query-core'", "'@tanstack/react-query'",
	"InfiniteQueryObserverOptions", "UseInfiniteQueryOptions",
	"QueryObserverOptions", "UseQueryOptions",
	"MutationObserverOptions", "UseMutationOptions",
)

// link returns the folder's files.
func (f *tsFolder) link() (*Files, error) {
	entries := f.entries
	if f.queryCore {
		entries = append(entries, "query.ts")
	}
	linked, err := f.modules.Link(entries, f.extension)
	if err != nil {
		return nil, err
	}
	if !f.noReact {
		modules := maps.Clone(f.modules)
		for name, code := range modules {
			if strings.HasPrefix(name, "query/") {
				modules[name] = forReact.Replace(code)
			}
		}
		react, err := modules.Link([]string{"react.ts"}, f.extension)
		if err != nil {
			return nil, err
		}
		maps.Copy(linked, react)
	}

	// The first release wrote to react and zod, where its files are stale.
	files := newFiles("typescript", "runtime", "dates", "react", "zod")
	for name, code := range linked {
		files.addSource(name, code)
	}
	return files, nil
}
