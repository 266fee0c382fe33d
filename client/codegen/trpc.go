package codegen

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

// TRPC returns trpc.ts, which exports the AppRouter type for a tRPC v11 client of package trpc's handler.
// The file holds only types, and needs only @trpc/server. It may share a folder with a [TypeScript] client.
//
// It leaves out the procedures that tRPC can't carry, such as downloads, and names them in a comment.
func TRPC(app *router.Router, opts ...Option) (*Files, error) {
	src, err := load(app, opts, func(name string) bool { return slices.Contains(trpcReserved, name) })
	if err != nil {
		return nil, err
	}
	var served []*engine.Procedure
	var notes string
	var errs []error
	for _, p := range src.Procedures {
		if why := trpcObstacle(p); why != "" {
			notes += fmt.Sprintf("// Left out: %s, since %s.\n", tsString(p.Path), why)
			continue
		}
		if slices.Contains(p.Segments, "then") {
			errs = append(errs, fmt.Errorf(`codegen: %s: a tRPC client can't reach anything named "then"; rename it`, p.Path))
		}
		served = append(served, p)
	}
	if errs != nil {
		return nil, errors.Join(errs...)
	}

	printer := newTSPrinter(src, "string")
	if src.superJSON {
		printer.time = "Date"
	}
	tree := tsTree(served, tsIndent, func(p *engine.Procedure, indent string) (doc, string) {
		return src.procedureDoc(p), trpcProcedure(printer, p, indent)
	})
	if notes != "" {
		notes += "\n"
	}
	files := newFiles("trpc")
	files.addSource("trpc.ts", notes+fmt.Sprintf(trpcTemplate, src.superJSON, tree, printer.declarations()))
	return files, nil
}

// WithSuperJSON makes [TRPC] describe a handler that has trpc.WithSuperJSON: times are Dates,
// and the client's links must be given the transformer. By default times are strings.
func WithSuperJSON() Option {
	return func(c *config) { c.superJSON = true }
}

// trpcReserved are the names that trpc.ts needs for itself.
var trpcReserved = []string{
	"AppRouter", "Json", "JsonInput", "AsyncIterable", "Date", "Exclude",
	"TRPCBuiltRouter", "TRPCDefaultErrorData", "TRPCErrorShape",
	"TRPCMutationProcedure", "TRPCQueryProcedure", "TRPCSubscriptionProcedure",
}

// trpcObstacle says why no tRPC client can call p, or returns "".
func trpcObstacle(p *engine.Procedure) string {
	switch p.Shape {
	case engine.ShapeFile:
		return "tRPC has no downloads"
	case engine.ShapeStream:
		if p.Uploads {
			return "no link of tRPC both sends files and reads a stream"
		}
	case engine.ShapeValue:
	}
	return ""
}

func trpcProcedure(printer *tsPrinter, p *engine.Procedure, indent string) string {
	input := printer.argument(p.In, indent)
	switch {
	case p.In.Kind == schema.None:
		input = "void"
	case p.Uploads:
		input = "globalThis.FormData"
	}
	output := printer.print(p.Out, asOutput, indent)

	var kind string
	switch p.Kind {
	case procedure.KindQuery:
		kind = "Query"
	case procedure.KindMutation:
		kind = "Mutation"
		if p.Shape == engine.ShapeStream {
			output = "AsyncIterable<" + output + ">"
		}
	case procedure.KindSubscription:
		kind = "Subscription"
	}
	if p.Positions {
		input = resumable(p.In, input)
		output = "rpc.Tracked<" + output + ">"
	}
	args := []string{input, output}
	if len(p.Declared) > 0 {
		args = append(args, declaredErrors(printer, p.Declared, indent))
	}
	return "rpc." + kind + "<" + strings.Join(args, ", ") + ">"
}

// resumable lets an input carry the position to start after, where it has room for another member.
func resumable(t *schema.Type, input string) string {
	t = t.Base()
	switch {
	case t.Kind == schema.None, t.Kind == schema.Struct && len(t.Fields) == 0:
		return "rpc.Resume | undefined"
	case t.Kind == schema.Struct, t.Kind == schema.Union:
		return "rpc.Resume & " + input // & binds tighter than any | that follows
	default:
		return input
	}
}

const trpcTemplate = `import type {
  TRPCBuiltRouter,
  TRPCDefaultErrorData,
  TRPCErrorShape,
  TRPCMutationProcedure,
  TRPCQueryProcedure,
  TRPCSubscriptionProcedure,
} from '@trpc/server';

/** The server's procedures, for createTRPCClient and the like. */
export type AppRouter = TRPCBuiltRouter<
  { ctx: object; meta: object; errorShape: rpc.ErrorShape<{ appCode: string; details?: unknown }>; transformer: %t },
  %s
>;

%s
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

export type JsonInput =
  string | number | boolean | null | readonly JsonInput[] | { readonly [key: string]: JsonInput | undefined };

export declare namespace rpc {
  type Query<In, Out, Errors = object> = TRPCQueryProcedure<Definition<In, Out, Errors>>;
  type Mutation<In, Out, Errors = object> = TRPCMutationProcedure<Definition<In, Out, Errors>>;
  type Subscription<In, Out, Errors = object> = TRPCSubscriptionProcedure<Definition<In, AsyncIterable<Out>, Errors>>;

  /** Errors maps the codes that a procedure declares to their details. */
  type Definition<In, Out, Errors> = { input: In; output: Out; meta: object; errorShape: ErrorShape<Coded<Errors>> };

  /** An event with its position. */
  type Tracked<Event> = { id: string; data: Event };

  type Resume = {
    /** The position to start after. */
    lastEventId?: string | null | undefined;
  };

  /** One thing that is wrong with an input. */
  type Fault = { path: (string | number)[]; message: string; code: string };

  type ErrorShape<Data> = TRPCErrorShape<TRPCDefaultErrorData & Data>;

  /** A union in which appCode narrows details. */
  type Coded<Errors> =
    | { [Code in keyof Errors]: { appCode: Code; details?: Errors[Code] } }[keyof Errors]
    | { appCode: Exclude<'VALIDATION_ERROR', keyof Errors>; details?: Fault[] }
    | { appCode: Exclude<BuiltInCode, keyof Errors> | UndeclaredCode; details?: unknown };

  type BuiltInCode =
    | 'BAD_REQUEST' | 'CANCELED' | 'CONFLICT' | 'DUPLICATE_ID' | 'EVENTS_LOST' | 'FORBIDDEN' | 'INTERNAL_ERROR'
    | 'METHOD_MISMATCH' | 'METHOD_NOT_ALLOWED' | 'NOT_FOUND' | 'NOT_IMPLEMENTED' | 'PARSE_ERROR'
    | 'PAYLOAD_TOO_LARGE' | 'PRECONDITION_FAILED' | 'RATE_LIMITED' | 'SUBSCRIPTION_ERROR' | 'TIMEOUT'
    | 'UNAUTHORIZED' | 'UNAVAILABLE' | 'UNSUPPORTED_MEDIA_TYPE';

  /** Stands for any other code, as string would, without keeping the union from narrowing. */
  enum UndeclaredCode {
    Other = '(undeclared)',
  }
}
`
