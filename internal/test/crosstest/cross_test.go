package crosstest_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/dialect/mcprpc"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// secret is the text of internal errors: the log must have it, and no caller may.
const secret = "password=hunter2"

type note struct {
	Text string `json:"text" validate:"min=1" volex:"1"`
}

type attachedNote struct {
	Text string         `json:"text" validate:"min=1"`
	File procedure.File `json:"file"`
}

// An outcome is what a caller learns, in the native protocol's terms.
type outcome struct {
	Result  note // or the first event
	Code    procedure.Code
	Message string
	Details json.RawMessage
}

// A trace lists the steps that calls have passed.
type trace struct {
	mu    sync.Mutex
	steps []string
}

func (t *trace) add(step string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.steps = append(t.steps, step)
}

// take returns the steps so far, and forgets them.
func (t *trace) take() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	steps := t.steps
	t.steps = nil
	return steps
}

// step is middleware that records that the call got this far.
func (t *trace) step(name string) procedure.Middleware {
	return func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			t.add(name)
			return next(ctx, call)
		}
	}
}

// around is middleware that records the call's path, and then its caller and code.
func (t *trace) around(next procedure.Handler) procedure.Handler {
	return func(ctx context.Context, call *procedure.Call) (any, error) {
		t.add("enter " + call.Path())
		result, err := next(ctx, call)
		caller, _ := call.Identity()
		var code procedure.Code
		if coded, ok := errors.AsType[*procedure.Error](err); ok {
			code = coded.Code
		}
		t.add("leave " + caller.Subject + " " + string(code))
		return result, err
	}
}

// findUser takes any token for the name of a user, so that each case has its own allowance.
func findUser(_ context.Context, token string) (string, procedure.Identity, error) {
	return token, procedure.Identity{Subject: token}, nil
}

// newApp returns a router with one handler, in every kind and shape of procedure, that each user may call once.
func newApp(steps *trace, log *testkit.Log) *router.Router {
	signedIn := procedure.Extend(procedure.New(), middleware.Bearer(findUser))
	limited := signedIn.Use(steps.step("signed in"), middleware.RateLimit(1, time.Hour), steps.step("within the limit"))
	send := func(ctx procedure.Context[string], in note) (note, error) {
		steps.add("handler")
		switch in.Text {
		case "refuse":
			return note{}, procedure.Errorf(procedure.Conflict, "Said before").WithDetails(in)
		case "fail":
			return note{}, errors.New(secret)
		case "panic":
			panic(secret)
		case "exit":
			runtime.Goexit()
		}
		return note{Text: ctx.State + " says " + in.Text}, nil
	}
	watch := func(ctx procedure.Context[string], in note, out *procedure.Stream[note]) error {
		event, err := send(ctx, in)
		if err != nil {
			return err
		}
		return out.Send(event)
	}
	attach := func(ctx procedure.Context[string], in attachedNote) (note, error) {
		return send(ctx, note{Text: in.Text})
	}
	export := func(ctx procedure.Context[string], in note) (procedure.File, error) {
		said, err := send(ctx, in)
		return procedure.File{ContentType: "text/plain", Body: strings.NewReader(said.Text)}, err
	}
	return router.Must(router.Tree{"notes": router.Tree{
		"send":   procedure.Mutation(limited, send, mcprpc.Tool()),
		"watch":  procedure.Subscription(limited, watch),
		"read":   procedure.Query(limited, send),
		"tell":   procedure.StreamingMutation(limited, watch),
		"attach": procedure.Mutation(limited, attach),
		"export": procedure.Query(limited, export),
	}}, router.WithMiddleware(steps.around), router.WithLogger(zerolog.New(log)))
}

func TestEveryTransportHasTheSameOutcomeAndMiddleware(t *testing.T) {
	all := []string{"signed in", "within the limit", "handler"}
	calls := []struct {
		name, user, text string
		code             procedure.Code
		shows            string // part of the outcome
		steps            []string
	}{
		{"success", "ada", "hi", "", "ada says hi", all},
		{"rate limit", "ada", "hi", procedure.RateLimited, "limit", all[:1]},
		{"no credentials", "", "", procedure.Unauthorized, "Bearer", nil},
		{"invalid input", "bo", "", procedure.ValidationError, `[{"path":["text"],`, all[:2]},
		{"coded error", "cy", "refuse", procedure.Conflict, `Said before {"text":"refuse"}`, all},
		{"internal error", "di", "fail", procedure.InternalError, "An unexpected error occurred", all},
		{"panic", "ed", "panic", procedure.InternalError, "An unexpected error occurred", all},
	}

	// The outcome in process, which no protocol has touched, is the one that each transport must give in full.
	plain := &server{app: newApp(new(trace), new(testkit.Log))}
	outcomes := make([]outcome, len(calls))
	for i, call := range calls {
		outcomes[i] = plain.caller(t, unary, call.user, call.text).inProcess()
		require.Equal(t, call.code, outcomes[i].Code, call.name)
		require.Contains(t, fmt.Sprintf("%s", outcomes[i]), call.shows)
	}

	for _, transport := range transports {
		t.Run(transport.name, func(t *testing.T) {
			var steps trace
			var log testkit.Log
			server := start(t, newApp(&steps, &log))
			for i, call := range calls {
				want := outcomes[i]
				hidden := 0
				if want.Code == procedure.InternalError {
					hidden = 1
					want.Code = internalCode(transport.path)
				}
				leave := "leave " + call.user + " " + string(want.Code)
				wantSteps := slices.Concat([]string{"enter " + transport.path}, call.steps, []string{leave})
				logged := strings.Count(log.String(), secret)

				assert.Equal(t, want, transport.call(server.caller(t, transport.path, call.user, call.text)), call.name)
				assert.Equal(t, wantSteps, steps.take(), call.name)
				assert.Equal(t, hidden, strings.Count(log.String(), secret)-logged, "%s: hidden causes in the log", call.name)
			}
		})
	}
}

func internalCode(path string) procedure.Code {
	if path == stream {
		return procedure.SubscriptionError
	}
	return procedure.InternalError
}

func TestGoexitFailsOnlyItsCallOnEveryTransport(t *testing.T) {
	for _, transport := range transports {
		if strings.HasPrefix(transport.name, "in process") {
			continue // there it is the caller's own goroutine that ends
		}
		t.Run(transport.name, func(t *testing.T) {
			var log testkit.Log
			server := start(t, newApp(new(trace), &log))
			assert.Equal(t, internalCode(transport.path), transport.call(server.caller(t, transport.path, "ada", "exit")).Code)
			assert.Contains(t, log.String(), "Goexit")
			assert.Equal(t, "bo says hi", transport.call(server.caller(t, transport.path, "bo", "hi")).Result.Text)
		})
	}
}

func TestAStepsDeadlineEndsASubscriptionOnEveryTransport(t *testing.T) {
	deadline := func(next procedure.Handler) procedure.Handler {
		return func(ctx context.Context, call *procedure.Call) (any, error) {
			ctx, cancel := context.WithTimeout(ctx, 20*time.Millisecond)
			defer cancel()
			return next(ctx, call)
		}
	}
	send := func(_ context.Context, in note) (note, error) { return in, nil }
	watch := func(ctx context.Context, _ note, _ *procedure.Stream[note]) error {
		<-ctx.Done()
		return nil
	}
	server := start(t, router.Must(router.Tree{"notes": router.Tree{
		"send":  procedure.Mutation(procedure.New(), send, mcprpc.Tool()),
		"watch": procedure.Subscription(procedure.New().Use(deadline), watch),
	}}, router.WithLogger(zerolog.Nop())))
	for _, transport := range transports {
		if transport.path == stream {
			assert.Equal(t, procedure.Timeout, transport.call(server.caller(t, stream, "", "hi")).Code, transport.name)
		}
	}
}

func TestASignedInEventStreamIsPrivate(t *testing.T) {
	server := start(t, newApp(new(trace), new(testkit.Log)))
	for _, path := range []string{"/trpc/notes.watch", "/vdl/Notes/watch"} {
		input := strings.NewReader(`{"text":"hi"}`)
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL+path, input)
		require.NoError(t, err)
		request.Header = server.caller(t, stream, path, "hi").header()
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set("Accept", "text/event-stream")
		response, err := server.Client().Do(request)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		assert.Equal(t, "text/event-stream", response.Header.Get("Content-Type"), path)
		assert.Contains(t, response.Header.Get("Cache-Control"), "private", path)
	}
}
