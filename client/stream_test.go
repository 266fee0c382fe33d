package client_test

import (
	"context"
	"io"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type recital struct {
	Words []string `json:"words"`
	Fail  bool     `json:"fail"`
}

func recite(_ context.Context, in recital, out *procedure.Stream[string]) error {
	for _, word := range in.Words {
		if err := out.Send(word); err != nil {
			return err
		}
	}
	if in.Fail {
		return procedure.Errorf(procedure.Conflict, "Lost for words")
	}
	return nil
}

func TestAStreamEnds(t *testing.T) {
	c := connect(t, serve(t, router.Tree{"recite": procedure.StreamingMutation(procedure.New(), recite)}))
	tests := []struct {
		name string
		in   recital
		code procedure.Code
	}{
		{"with no value", recital{}, ""},
		{"after its values", recital{Words: []string{"one", "two\n\ndata: lines"}}, ""},
		{"with an error at once", recital{Fail: true}, procedure.Conflict},
		{"with an error after a value", recital{Words: []string{"one"}, Fail: true}, procedure.Conflict},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			words, err := collect(client.Stream[string](t.Context(), c, "recite", tt.in))
			assert.Equal(t, tt.in.Words, words)
			assert.Equal(t, tt.code, client.CodeOf(err))
			assert.Equal(t, tt.code == "", err == nil)
		})
	}
}

func TestLeavingAStreamEndsItsHandler(t *testing.T) {
	ended := make(chan struct{})
	wait := func(ctx context.Context, _ procedure.None, out *procedure.Stream[string]) error {
		defer close(ended)
		if err := out.Send("first"); err != nil {
			return err
		}
		<-ctx.Done()
		return ctx.Err()
	}
	c := connect(t, serve(t, router.Tree{"wait": procedure.StreamingMutation(procedure.New(), wait)}))

	for word, err := range client.Stream[string](t.Context(), c, "wait", nil) {
		require.NoError(t, err)
		assert.Equal(t, "first", word)
		break
	}

	testkit.Receive(t, ended)
}

func TestACutStreamIsAnErrorAndIsNeverSentAgain(t *testing.T) {
	const first = `data: {"type":"data","data":"one"}` + "\n\n"
	tests := map[string]string{
		"between values": first,
		"inside a value": first + `data: {"type":"data","data":"tw`,
	}
	for name, body := range tests {
		t.Run(name, func(t *testing.T) {
			var requests atomic.Int32
			c := connect(t, mockHTTP(t, func(w http.ResponseWriter, _ *http.Request) {
				requests.Add(1)
				w.Header().Set("Content-Type", "text/event-stream")
				_, _ = io.WriteString(w, body)
			}), client.WithRetry(quick))

			words, err := collect(client.Stream[string](t.Context(), c, "recite", nil, client.WithIdempotencyKey("key")))

			assert.Equal(t, []string{"one"}, words)
			requireCode(t, client.NetworkError, err)
			assert.EqualValues(t, 1, requests.Load())
		})
	}
}
