package codegen_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"text/template"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
)

// The same API three times: 100 branches of 10 procedures, each with an input and a result type of its own,
// and a module that calls every one. One tRPC router validates with Zod, as is usual.
// The other only casts its inputs, which is the least that tRPC can cost.
var scale = template.Must(template.New("").Funcs(template.FuncMap{"even": func(n int) bool { return n%2 == 0 }}).Parse(`
{{define "main.go"}}package main
import (
	"context"
	"log"
	"os"
	"github.com/treerpc/treerpc/client/codegen"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)
{{range $b := 100}}{{range $p := 10}}{{$n := printf "%d_%d" $b $p}}
// In{{$n}} is an input.
type In{{$n}} struct { ID string; Limit{{$n}} int; Note *string }
// Out{{$n}} is a result.
type Out{{$n}} struct { ID string; Count{{$n}} int; Tags []string; Owner struct{ Name string } }
// handle{{$n}} is a handler.
func handle{{$n}}(context.Context, In{{$n}}) (out Out{{$n}}, err error) { return }
{{end}}
func branch{{$b}}(b procedure.Builder[context.Context]) router.Tree {
	return router.Tree{ {{range $p := 10}}
		"p{{$p}}": procedure.{{if even $p}}Query{{else}}Mutation{{end}}(b, handle{{$b}}_{{$p}}),{{end}}
	}
}{{end}}
func main() {
	b := procedure.New()
	files, err := codegen.TypeScript(router.Must(router.Tree{ {{range 100}}"b{{.}}": branch{{.}}(b), {{end}} }), codegen.WithoutReact())
	if err == nil { err = files.Write(os.Args[1]) }
	if err != nil { log.Fatal(err) }
}
{{end}}

{{define "trpc"}}{{$zod := .}}{{if $zod}}import { z } from 'zod';{{end}}
import { createTRPCClient, httpLink } from '@trpc/client';
import { initTRPC } from '@trpc/server';
const t = initTRPC.create();
{{range $b := 100}}{{range $p := 10}}{{$n := printf "%d_%d" $b $p}}
{{if $zod}}const in{{$n}} = z.object({ ID: z.string(), Limit{{$n}}: z.number(), Note: z.string().nullish() });
{{else}}const in{{$n}} = (raw: unknown) => raw as { ID: string; Limit{{$n}}: number; Note?: string | null };{{end}}
export type Out{{$n}} = { ID: string; Count{{$n}}: number; Tags: string[]; Owner: { Name: string } };
{{end}}
const b{{$b}} = t.router({ {{range $p := 10}}
  p{{$p}}: t.procedure.input(in{{$b}}_{{$p}}).{{if even $p}}query{{else}}mutation{{end}}(() => ({}) as Out{{$b}}_{{$p}}),{{end}}
});{{end}}
export const app = t.router({ {{range 100}}b{{.}}, {{end}} });
export const createClient = (url: string) => createTRPCClient<typeof app>({ links: [httpLink({ url })] });
{{end}}

{{define "calls"}}import { createClient } from './index.js';
const rpc = createClient('/rpc');
{{range $b := 100}}export async function use{{$b}}() {
  let sum = 0;{{range $p := 10}}{{$n := printf "%d_%d" $b $p}}
  sum += (await rpc.b{{$b}}.p{{$p}}.{{if even $p}}query{{else}}mutate{{end}}({ ID: '', Limit{{$n}}: 1 })).Count{{$n}};{{end}}
  return sum;
}
{{end}}{{end}}`))

// BenchmarkThousandProcedures times the generator as a program, from its start, and tsc on its output and on tRPC.
func BenchmarkThousandProcedures(b *testing.B) {
	dir := b.TempDir()
	linkNodeModules(b, dir)
	clients := []string{"treerpc", "trpc-zod", "trpc-cast"}
	render := func(file, name string, zod bool) {
		var text strings.Builder
		require.NoError(b, scale.ExecuteTemplate(&text, name, zod))
		writeFile(b, dir, file, text.String())
	}
	render("main.go", "main.go", false)
	render("trpc-zod/index.ts", "trpc", true)
	render("trpc-cast/index.ts", "trpc", false)
	for _, client := range clients {
		render(client+"/calls.ts", "calls", false)
	}
	run := func(b *testing.B, program string, args ...string) {
		cmd := exec.CommandContext(b.Context(), program, args...)
		cmd.Dir = testkit.Root()
		out, err := cmd.CombinedOutput()
		require.NoError(b, err, "%s", out)
	}
	generator := filepath.Join(dir, "generator")
	run(b, "go", "build", "-o", generator, filepath.Join(dir, "main.go"))
	run(b, generator, filepath.Join(dir, "treerpc"))
	require.Contains(b, readFile(b, dir, "treerpc/index.ts"), "handle99_9 is a handler")

	b.Run("generate", func(b *testing.B) {
		for b.Loop() {
			run(b, generator, b.TempDir())
		}
	})
	for _, compiler := range []string{"typescript", "typescript-7"} {
		for _, client := range clients {
			b.Run(compiler+"/"+client, func(b *testing.B) {
				var cpu time.Duration
				for b.Loop() {
					cpu += tsc(b, filepath.Join(dir, client), compiler, map[string]any{"declaration": false})
				}
				b.ReportMetric(cpu.Seconds()/float64(b.N), "cpu-s/op")
			})
		}
	}
}
