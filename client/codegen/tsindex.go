package codegen

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

const indexTemplate = `import { buildClient } from './runtime/client.js';
import type * as rpc from './runtime/index.js';
import { routes } from './router/routes.js';
%s
export { RPCClientError } from './runtime/errors.js';
export { connectionOf } from './runtime/connection.js';
export { fieldErrors, isErrorOf } from './runtime/inspect.js';
export type * from './runtime/index.js';
export type * from './types.js';
%s
/** The server's procedures. */
export interface RPCClient %s

// The headers that the router takes on a subscribe, besides Authorization.
const routerHeaders: string[] = [%s];

/** Returns a client, given its options or just its endpoint. It opens nothing until it is used. */
export function createClient(options: rpc.ClientOptions | string): RPCClient {
  return %s;
}
`

// addIndex adds index.ts, with the type of the client and the function that makes one.
func (f *tsFolder) addIndex() {
	printer := f.types.importedAs("types")
	tree := tsTree(f.Procedures, "", func(p *engine.Procedure, indent string) (doc, string) {
		return f.docWithSource(p), procedureType(printer, p, indent)
	})
	imports := printer.jsonImport()
	if printer.usedNames {
		imports += "import type * as types from './types.js';\n"
	}

	var headers []string
	for _, name := range f.subscribeHeaders {
		headers = append(headers, tsString(strings.ToLower(name)))
	}
	build := "buildClient(options, routes, routerHeaders)"
	if f.dates {
		f.addDatePlans()
		imports += "import { withDates } from './dates/client.js';\nimport { datePlans } from './router/dates.js';\n"
		build = "withDates(options, datePlans, (dated) => buildClient<RPCClient>(dated, routes, routerHeaders))"
	}
	f.add("index.ts", fmt.Sprintf(indexTemplate, imports, f.shadowingExports(), tree, strings.Join(headers, ", "), build))
}

// docWithSource returns a procedure's comment, and where to find it in Go. A line number would change too often.
func (f *tsFolder) docWithSource(p *engine.Procedure) doc {
	d := f.procedureDoc(p)
	if f.noComments {
		return d
	}
	// A function literal has no name, nor has what a wrapper such as pubsub.Live returns.
	name, file := f.comments.declarationOf(symbolOf(p.Func))
	switch {
	case name != "":
		d.text += "\n\nGo: `" + name + "` in " + file
	case p.File != "":
		d.text += "\n\nGo: declared in " + path.Base(p.File)
	}
	return d
}

// shadowingExports lets the router's types win over the runtime's, if it has a Subscription or a Query of its own.
func (f *tsFolder) shadowingExports() string {
	words := regexp.MustCompile(`\w+`).FindAllString(f.modules["runtime/index.ts"], -1)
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

const testingTemplate = `import type { RPCClient } from './index.js';
import { routes } from './router/routes.js';
import { buildMockClient, type MockHandlers } from './testing/mock.js';

export type { MockContext, MockErrorOptions, MockHandler, MockHandlers } from './testing/mock.js';
export { mockError } from './testing/mock.js';

/**
 * Returns a client for tests and stories, whose calls go to these handlers instead of a server.
 * A call that has none fails with NOT_IMPLEMENTED, and its message names the procedure.
 */
export function createMockClient(handlers: MockHandlers<RPCClient> = {}): RPCClient {
  return buildMockClient(handlers, routes, %t);
}
`

func (f *tsFolder) addTesting() {
	f.add("testing.ts", fmt.Sprintf(testingTemplate, f.dates))
}

func procedureType(printer *tsPrinter, p *engine.Procedure, indent string) string {
	output := "globalThis.File"
	if p.Shape != engine.ShapeFile {
		output = printer.print(p.Out, asOutput, indent)
	}
	args := []string{printer.argument(p.In, indent), output}
	if len(p.Declared) > 0 {
		args = append(args, declaredErrors(printer, p.Declared, indent))
	}
	return "rpc." + procedureInterface(p) + "<" + strings.Join(args, ", ") + ">"
}

// procedureInterface returns the name of the runtime's type for procedures like p.
func procedureInterface(p *engine.Procedure) string {
	switch {
	case p.Kind == procedure.KindSubscription:
		return "Subscription"
	case p.Shape == engine.ShapeFile:
		return "DownloadQuery"
	case p.Kind == procedure.KindQuery:
		return "Query"
	case p.Shape == engine.ShapeStream:
		return "StreamingMutation"
	case p.Idempotent && p.Uploads:
		return "IdempotentUploadMutation"
	case p.Idempotent:
		return "IdempotentMutation"
	case p.Uploads:
		return "UploadMutation"
	default:
		return "Mutation"
	}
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
