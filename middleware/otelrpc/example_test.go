package otelrpc_test

import (
	"context"
	"fmt"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/treerpc/treerpc/middleware/otelrpc"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func ExampleMiddleware() {
	spans := tracetest.NewInMemoryExporter()
	traces := sdktrace.NewTracerProvider(sdktrace.WithSyncer(spans))
	tree := router.Tree{
		"health": procedure.Query(
			procedure.New(),
			func(context.Context, procedure.None) (string, error) { return "ok", nil },
		),
	}

	app := router.Must(tree, router.WithMiddleware(otelrpc.Middleware(otelrpc.WithTracerProvider(traces))))

	_, err := router.Call[string](context.Background(), app, "health", nil)
	fmt.Println(spans.GetSpans()[0].Name, err)
	// Output: health <nil>
}
