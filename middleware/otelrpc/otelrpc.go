// Package otelrpc reports calls to OpenTelemetry, named by its RPC semantic conventions.
//
// Each call gets a server span that joins the caller's trace, and feeds these metrics:
//
//	rpc.server.call.duration         histogram, in seconds; for a subscription, its whole life
//	rpc.server.call.errors           counter; a caller that leaves and a shutdown are no errors
//	rpc.server.active_subscriptions  up-down counter
//
// Their attributes are rpc.system.name (the protocol), rpc.method (the procedure's path),
// rpc.status_code (the error's code, or OK) and, for the server's own faults, error.type.
// A request for a path that doesn't exist never reaches middleware, so it never becomes a label.
package otelrpc

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/propagation"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/semconv/v1.45.0/rpcconv"
	"go.opentelemetry.io/otel/trace"

	"github.com/treerpc/treerpc/internal/base/opaque"
	"github.com/treerpc/treerpc/internal/base/option"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/procedure"
)

const scope = "github.com/treerpc/treerpc/middleware/otelrpc"

// shuttingDown ends every subscription at each deployment, which is no error.
var shuttingDown = engine.ShuttingDown.Err()

// An Option changes where [Middleware] reports.
type Option func(*config)

type config struct {
	traces     trace.TracerProvider
	metrics    metric.MeterProvider
	propagator propagation.TextMapPropagator
}

// WithTracerProvider sets where spans go. The default is the global provider.
func WithTracerProvider(provider trace.TracerProvider) Option {
	return func(c *config) { c.traces = provider }
}

// WithMeterProvider sets where metrics go. The default is the global provider.
func WithMeterProvider(provider metric.MeterProvider) Option {
	return func(c *config) { c.metrics = provider }
}

// WithPropagator sets how the caller's trace is read from the request's headers.
// The default is the global propagator, and W3C Trace Context if that finds none.
func WithPropagator(propagator propagation.TextMapPropagator) Option {
	return func(c *config) { c.propagator = propagator }
}

// Middleware traces and measures each call. Give it to router.WithMiddleware, before any other.
func Middleware(opts ...Option) procedure.Middleware {
	c := config{
		traces:     otel.GetTracerProvider(),
		metrics:    otel.GetMeterProvider(),
		propagator: propagation.NewCompositeTextMapPropagator(propagation.TraceContext{}, otel.GetTextMapPropagator()),
	}
	option.Apply(&c, opts)
	r, err := newReporter(c)
	return func(next procedure.Handler) procedure.Handler {
		if err != nil {
			panic(fmt.Sprint("otelrpc: ", err))
		}
		return func(ctx context.Context, call *procedure.Call) (any, error) { return r.report(ctx, call, next) }
	}
}

type reporter struct {
	tracer        trace.Tracer
	propagator    propagation.TextMapPropagator
	duration      metric.Float64Histogram
	errors        metric.Int64Counter
	subscriptions metric.Int64UpDownCounter
}

func newReporter(c config) (*reporter, error) {
	meter := c.metrics.Meter(scope, metric.WithSchemaURL(semconv.SchemaURL))
	duration, durationErr := rpcconv.NewServerCallDuration(meter)
	failures, failuresErr := meter.Int64Counter("rpc.server.call.errors",
		metric.WithUnit("{call}"), metric.WithDescription("Calls that ended in an error."))
	subscriptions, subscriptionsErr := meter.Int64UpDownCounter("rpc.server.active_subscriptions",
		metric.WithUnit("{subscription}"), metric.WithDescription("Subscriptions that are running."))
	tracer := c.traces.Tracer(scope, trace.WithSchemaURL(semconv.SchemaURL))
	return &reporter{tracer, c.propagator, duration.Inst(), failures, subscriptions},
		errors.Join(durationErr, failuresErr, subscriptionsErr)
}

func (r *reporter) report(ctx context.Context, call *procedure.Call, next procedure.Handler) (any, error) {
	start := time.Now()
	labels := []attribute.KeyValue{
		semconv.RPCSystemNameKey.String(opaque.Open(call).Transport),
		semconv.RPCMethodKey.String(call.Path()),
	}
	if !trace.SpanContextFromContext(ctx).IsValid() { // else HTTP middleware has joined the trace, and is our parent
		ctx = r.propagator.Extract(ctx, propagation.HeaderCarrier(call.Header()))
	}
	ctx, span := r.tracer.Start(ctx, call.Path(), trace.WithSpanKind(trace.SpanKindServer), trace.WithAttributes(labels...))
	defer span.End()
	if call.Kind() == procedure.KindSubscription {
		which := metric.WithAttributes(labels...)
		r.subscriptions.Add(ctx, 1, which)
		defer r.subscriptions.Add(ctx, -1, which)
	}

	result, err := next(ctx, call)

	code := "OK"
	failure, failed := errors.AsType[*procedure.Error](err)
	if failed {
		code = string(failure.Code)
	}
	labels = append(labels, semconv.RPCStatusCodeKey.String(code))
	failed = failed && failure.Code != procedure.Canceled && !failure.Is(shuttingDown)
	if failed && max(failure.Status, failure.Code.Status()) >= 500 {
		labels = append(labels, semconv.ErrorTypeKey.String(code))
		span.SetStatus(codes.Error, failure.Message)
	}
	span.SetAttributes(labels[2:]...)
	which := metric.WithAttributes(labels...)
	r.duration.Record(ctx, time.Since(start).Seconds(), which)
	if failed {
		r.errors.Add(ctx, 1, which)
	}
	return result, err
}
