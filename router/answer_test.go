package router_test

// The manual's recipe for an answer that survives a reload.

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/middleware"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

type User struct{ ID string }

type Answer struct {
	ID    string `json:"id"`
	Start string `json:"start"` // the position before its first piece
}

type Piece struct {
	Text   string `json:"text"`
	Done   bool   `json:"done"`
	Failed bool   `json:"failed"`
}

type assistant struct {
	model   func(ctx context.Context, prompt string, emit func(text string) error) error
	pieces  *pubsub.Topic[Piece]
	writers sync.WaitGroup
}

func (a *assistant) ask(ctx procedure.Context[User], prompt string) (Answer, error) {
	id := rand.Text()
	key := ctx.State.ID + "/" + id
	start, err := a.pieces.Position(ctx, key)
	if err != nil {
		return Answer{}, err
	}
	procedure.CallOf(ctx).AfterSuccess(func(ctx context.Context) {
		a.writers.Go(func() { a.write(ctx, key, prompt) })
	})
	return Answer{ID: id, Start: start}, nil
}

func (a *assistant) write(ctx context.Context, key, prompt string) {
	limited, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	err := a.model(limited, prompt, func(text string) error {
		return a.pieces.Publish(ctx, key, Piece{Text: text})
	})
	err = errors.Join(err, a.pieces.Publish(ctx, key, Piece{Done: true, Failed: err != nil}))
	if err != nil {
		procedure.CallOf(ctx).Logger().ErrorContext(ctx, "answer failed", "error", err)
	}
}

func (a *assistant) follow(ctx procedure.Context[User], in Answer, out *procedure.Stream[string]) error {
	key := ctx.State.ID + "/" + in.ID
	for event, err := range a.pieces.Events(ctx, key, cmp.Or(out.LastEventID(), in.Start)) {
		switch {
		case err != nil:
			return err
		case event.Value.Failed:
			return procedure.Errorf("ANSWER_FAILED", "The answer broke off")
		case event.Value.Done:
			return nil
		}
		if err := out.SendAt(event.Position, event.Value.Text); err != nil {
			return err
		}
	}
	return nil
}

// newAssistant returns a router whose model repeats the prompt, a word each second, and fails at the word "fail".
func newAssistant(t *testing.T, runs *int) *router.Router {
	a := &assistant{pieces: pubsub.NewTopic[Piece]("answers")}
	a.model = func(_ context.Context, prompt string, emit func(string) error) error {
		*runs++
		for word := range strings.FieldsSeq(prompt) {
			time.Sleep(time.Second)
			if word == "fail" {
				return errors.New("the model is overloaded")
			}
			if err := emit(word); err != nil {
				return err
			}
		}
		return nil
	}
	t.Cleanup(a.writers.Wait)
	signedIn := procedure.Extend(
		public,
		middleware.Bearer(func(_ context.Context, id string) (User, procedure.Identity, error) {
			return User{ID: id}, procedure.Identity{Subject: id}, nil
		}),
	)
	return router.Must(router.Tree{
		"ask":    procedure.Mutation(signedIn, a.ask, procedure.WithIdempotency()),
		"follow": procedure.Subscription(signedIn, a.follow, procedure.WithPositions()),
	}, quiet)
}

func TestAnAnswerSurvivesAReloadAndAReconnect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		runs := 0
		app := newAssistant(t, &runs)
		ask := func() Answer {
			answer, err := router.Call[Answer](
				t.Context(),
				app,
				"ask",
				"0 1 2 3 4 5",
				as("ada"),
				router.WithHeader("Idempotency-Key", "k"),
			)
			require.NoError(t, err)
			return answer
		}
		answer := ask()
		assert.Equal(t, answer, ask())

		var position string
		note := router.WithOnPosition(func(p string) { position = p })
		for word, err := range router.Subscribe[string](t.Context(), app, "follow", answer, as("ada"), note) {
			require.NoError(t, err)
			if word == "3" {
				break
			}
		}

		reloaded, err := drain(router.Subscribe[string](t.Context(), app, "follow", answer, as("ada")))
		require.NoError(t, err)
		assert.Equal(t, []string{"0", "1", "2", "3", "4", "5"}, reloaded)
		resumed, err := drain(
			router.Subscribe[string](t.Context(), app, "follow", answer, as("ada"), router.WithLastEventID(position)),
		)
		require.NoError(t, err)
		assert.Equal(t, []string{"4", "5"}, resumed)
		assert.Equal(t, 1, runs)

		stolen, err := drain(router.Subscribe[string](t.Context(), app, "follow", answer, as("bob")))
		assert.Empty(t, stolen)
		assert.Equal(t, procedure.EventsLost, failureOf(t, err).Code)
	})
}

func TestAnAnswerThatBreaksOffIsAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := newAssistant(t, new(int))
		answer, err := router.Call[Answer](t.Context(), app, "ask", "0 fail", as("ada"))
		require.NoError(t, err)
		words, err := drain(router.Subscribe[string](t.Context(), app, "follow", answer, as("ada")))
		assert.Equal(t, []string{"0"}, words)
		assert.EqualError(t, err, "ANSWER_FAILED: The answer broke off")
	})
}
