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
// The code is the one that the caller got. A call to a path that doesn't exist has no span,
// and is counted with the method _OTHER, so that callers can't make up labels.
package otelrpc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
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

// otherMethod is the conventions' name for a method that the server doesn't know.
const otherMethod = "_OTHER"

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
		engine.OnMiss(next, false, r.reportMiss)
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
	r := &reporter{
		tracer:        c.traces.Tracer(scope, trace.WithSchemaURL(semconv.SchemaURL)),
		propagator:    c.propagator,
		duration:      duration.Inst(),
		errors:        failures,
		subscriptions: subscriptions,
	}
	return r, errors.Join(durationErr, failuresErr, subscriptionsErr)
}

func (r *reporter) report(ctx context.Context, call *procedure.Call, next procedure.Handler) (any, error) {
	start := time.Now()
	labels := labelsOf(opaque.Open(call).Transport, call.Path())
	if !trace.SpanContextFromContext(ctx).IsValid() { // else HTTP middleware has joined the trace, and is our parent
		ctx = r.propagator.Extract(ctx, propagation.HeaderCarrier(call.Header()))
	}
	serverSide := trace.WithSpanKind(trace.SpanKindServer)
	ctx, span := r.tracer.Start(ctx, call.Path(), serverSide, trace.WithAttributes(labels...))
	if call.Kind() == procedure.KindSubscription {
		which := metric.WithAttributes(labels...)
		r.subscriptions.Add(ctx, 1, which)
		defer r.subscriptions.Add(ctx, -1, which)
	}

	return engine.Observe(ctx, call, next, func(failure *engine.Failure) {
		defer span.End()
		outcome := outcomeOf(failure)
		span.SetAttributes(outcome...)
		if isServerFault(failure) {
			span.SetStatus(codes.Error, failure.Message)
		}
		r.measure(ctx, time.Since(start), isError(failure), append(labels, outcome...))
	})
}

func (r *reporter) reportMiss(ctx context.Context, miss engine.Miss) {
	code := semconv.RPCStatusCodeKey.String(string(procedure.NotFound))
	r.measure(ctx, 0, true, append(labelsOf(miss.Transport, otherMethod), code))
}

func (r *reporter) measure(ctx context.Context, took time.Duration, failed bool, labels []attribute.KeyValue) {
	which := metric.WithAttributes(labels...)
	r.duration.Record(ctx, took.Seconds(), which)
	if failed {
		r.errors.Add(ctx, 1, which)
	}
}

func labelsOf(transport, method string) []attribute.KeyValue {
	return []attribute.KeyValue{semconv.RPCSystemNameKey.String(transport), semconv.RPCMethodKey.String(method)}
}

// outcomeOf returns the attributes that say how a call ended.
func outcomeOf(failure *engine.Failure) []attribute.KeyValue {
	if failure == nil {
		return []attribute.KeyValue{semconv.RPCStatusCodeKey.String("OK")}
	}
	code := string(failure.Code)
	outcome := []attribute.KeyValue{semconv.RPCStatusCodeKey.String(code)}
	if isServerFault(failure) {
		outcome = append(outcome, semconv.ErrorTypeKey.String(code))
	}
	return outcome
}

// isError is false for a caller that leaves, and for the shutdown that ends every subscription at each deployment.
func isError(failure *engine.Failure) bool {
	return failure != nil && failure.Code != procedure.Canceled && failure != engine.ShuttingDown
}

func isServerFault(failure *engine.Failure) bool {
	return isError(failure) && max(failure.Status, failure.Code.Status()) >= http.StatusInternalServerError
}
