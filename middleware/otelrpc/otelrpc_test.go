package otelrpc_test

import (
	"context"
	"errors"
	"math"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/middleware/otelrpc"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type fixture struct {
	app     *router.Router
	spans   *tracetest.InMemoryExporter
	metrics *sdkmetric.ManualReader
}

func newFixture() fixture {
	f := fixture{spans: tracetest.NewInMemoryExporter(), metrics: sdkmetric.NewManualReader()}
	failing := func(err error) *procedure.Procedure {
		return procedure.Query(procedure.New(), func(ctx context.Context, _ procedure.None) (string, error) {
			return trace.SpanContextFromContext(ctx).SpanID().String(), err
		})
	}
	f.app = router.Must(router.Tree{
		"fine":    failing(nil),
		"missing": failing(procedure.Errorf(procedure.NotFound, "No")),
		"broken":  failing(errors.New("hunter2")),
		"nan": procedure.Query(procedure.New(), func(context.Context, procedure.None) (float64, error) {
			return math.NaN(), nil
		}),
		"watch": procedure.Subscription(
			procedure.New(),
			func(ctx context.Context, _ procedure.None, out *procedure.Stream[int]) error {
				err := out.Send(1)
				<-ctx.Done()
				return err
			},
		),
	}, router.WithLogger(zerolog.Nop()), router.WithMiddleware(otelrpc.Middleware(
		otelrpc.WithTracerProvider(sdktrace.NewTracerProvider(sdktrace.WithSyncer(f.spans))),
		otelrpc.WithMeterProvider(sdkmetric.NewMeterProvider(sdkmetric.WithReader(f.metrics))),
	)))
	return f
}

// collect returns a metric's count or sum for each set of attributes.
func (f fixture) collect(t *testing.T, name string) map[string]int64 {
	var all metricdata.ResourceMetrics
	require.NoError(t, f.metrics.Collect(t.Context(), &all))
	points := map[string]int64{}
	for _, m := range all.ScopeMetrics[0].Metrics {
		if histogram, ok := m.Data.(metricdata.Histogram[float64]); ok && m.Name == name {
			for _, p := range histogram.DataPoints {
				points[p.Attributes.Encoded(attribute.DefaultEncoder())] = int64(p.Count)
			}
		} else if m.Name == name {
			for _, p := range m.Data.(metricdata.Sum[int64]).DataPoints {
				points[p.Attributes.Encoded(attribute.DefaultEncoder())] = p.Value
			}
		}
	}
	return points
}

func TestASpanJoinsTheCallersTrace(t *testing.T) {
	f := newFixture()
	seen, err := router.Call[string](t.Context(), f.app, "fine", nil,
		router.WithHeader("Traceparent", "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"))
	require.NoError(t, err)

	require.Len(t, f.spans.GetSpans(), 1)
	span := f.spans.GetSpans()[0]
	assert.Equal(t, "fine", span.Name)
	assert.Equal(t, trace.SpanKindServer, span.SpanKind)
	assert.Equal(t, "0af7651916cd43dd8448eb211c80319c", span.SpanContext.TraceID().String())
	assert.Equal(t, "b7ad6b7169203331", span.Parent.SpanID().String())
	assert.Equal(t, span.SpanContext.SpanID().String(), seen, "the handler runs in the span")
}

func TestWhatTheCallerGotIsMeasuredAndNoUnknownPathIsALabel(t *testing.T) {
	f := newFixture()
	server := httptest.NewServer(httpadapter.New(f.app))
	defer server.Close()
	for _, path := range []string{"fine", "fine", "missing", "broken", "nan", "no.such.path", "nor.this"} {
		reply, err := server.Client().Get(server.URL + "?path=" + path)
		require.NoError(t, err)
		require.NoError(t, reply.Body.Close())
		require.Equal(t, path == "fine", reply.StatusCode == http.StatusOK)
	}

	missing := "rpc.method=missing,rpc.status_code=NOT_FOUND,rpc.system.name=treerpc"
	broken := "error.type=INTERNAL_ERROR,rpc.method=broken,rpc.status_code=INTERNAL_ERROR,rpc.system.name=treerpc"
	nan := "error.type=INTERNAL_ERROR,rpc.method=nan,rpc.status_code=INTERNAL_ERROR,rpc.system.name=treerpc"
	unknown := "rpc.method=_OTHER,rpc.status_code=NOT_FOUND,rpc.system.name=treerpc"
	want := map[string]int64{missing: 1, broken: 1, nan: 1, unknown: 2}
	assert.Equal(t, want, f.collect(t, "rpc.server.call.errors"))
	want["rpc.method=fine,rpc.status_code=OK,rpc.system.name=treerpc"] = 2
	assert.Equal(t, want, f.collect(t, "rpc.server.call.duration"))

	spans := f.spans.GetSpans()
	require.Len(t, spans, 5)
	assert.Equal(t, codes.Error, spans[4].Status.Code, "the result couldn't be encoded")
	assert.Equal(t, codes.Unset, spans[2].Status.Code, "the caller's fault is not the server's error")
	assert.Equal(t, sdktrace.Status{Code: codes.Error, Description: "An unexpected error occurred"}, spans[3].Status)
}

func TestActiveSubscriptionsAreCounted(t *testing.T) {
	f := newFixture()
	const which = "rpc.method=watch,rpc.system.name=local"
	for _, err := range router.Subscribe[int](t.Context(), f.app, "watch", nil) {
		require.NoError(t, err)
		assert.Equal(t, map[string]int64{which: 1}, f.collect(t, "rpc.server.active_subscriptions"))
		break
	}
	assert.Equal(t, map[string]int64{which: 0}, f.collect(t, "rpc.server.active_subscriptions"))
	assert.Empty(t, f.collect(t, "rpc.server.call.errors"), "leaving is no error")

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	var last error
	for _, last = range router.Subscribe[int](t.Context(), f.app, "watch", nil) {
		_ = f.app.Shutdown(ended) // without waiting for this very subscription
	}
	require.ErrorContains(t, last, "shutting down")
	assert.Empty(t, f.collect(t, "rpc.server.call.errors"), "nor is a shutdown")
}
