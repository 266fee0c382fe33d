package api_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/treerpc/treerpc/client"
	"github.com/treerpc/treerpc/examples/taskboard/api"
	"github.com/treerpc/treerpc/examples/taskboard/upstream"
	"github.com/treerpc/treerpc/httpadapter"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func newBoard(t *testing.T, services api.Services) *router.Router {
	t.Helper()
	app, err := api.New(api.InMemory(), services, router.WithLogger(zerolog.Nop()))
	require.NoError(t, err)
	return app
}

// signIn returns the option that makes a call as that user.
func signIn(t *testing.T, app *router.Router, username string) router.CallOption {
	t.Helper()
	reply := http.Header{}
	credentials := api.Credentials{Username: username, Password: "treerpc"}
	_, err := router.Call[api.Person](t.Context(), app, "session.signIn", credentials, router.WithResponseHeader(reply))
	require.NoError(t, err)
	cookie, err := http.ParseSetCookie(reply.Get("Set-Cookie"))
	require.NoError(t, err)
	require.True(t, cookie.HttpOnly)
	require.Contains(t, reply.Get("Server-Timing"), "rpc;dur=")
	return router.WithHeader("Cookie", cookie.Name+"="+cookie.Value)
}

type object = map[string]any

func TestRoles(t *testing.T) {
	app := newBoard(t, api.Services{})
	tests := []struct {
		user, path string
		want       procedure.Code
	}{
		{"dara", "tasks.move", procedure.Forbidden},
		{"ben", "tasks.move", procedure.NotFound},
		{"ben", "tasks.delete", procedure.Forbidden},
		{"ada", "tasks.delete", procedure.NotFound},
	}
	for _, tt := range tests {
		t.Run(tt.user+" calls "+tt.path, func(t *testing.T) {
			_, err := router.Call[any](t.Context(), app, tt.path, api.Move{ID: 1, Column: api.Done}, signIn(t, app, tt.user))
			assert.ErrorContains(t, err, string(tt.want))
		})
	}
}

func TestSignInIsRateLimited(t *testing.T) {
	app := newBoard(t, api.Services{})
	try := func() error {
		_, err := router.Call[any](t.Context(), app, "session.signIn", api.Credentials{Username: "ada", Password: "wrong"})
		return err
	}
	for range 10 {
		require.ErrorContains(t, try(), string(procedure.ValidationError))
	}
	assert.ErrorContains(t, try(), string(procedure.RateLimited))
}

func TestSignOutEndsTheSessionAndItsSubscriptions(t *testing.T) {
	app := newBoard(t, api.Services{})
	ada := signIn(t, app, "ada")
	var ended error
	for _, err := range router.Subscribe[api.Board](t.Context(), app, "board.live", nil, ada) {
		if ended = err; err == nil {
			_, err = router.Call[any](t.Context(), app, "session.signOut", nil, ada)
			require.NoError(t, err)
		}
	}
	assert.ErrorContains(t, ended, string(procedure.Unauthorized))
	_, err := router.Call[any](t.Context(), app, "session.me", nil, ada)
	assert.ErrorContains(t, err, string(procedure.Unauthorized))
}

func TestEditTellsMissingFromNull(t *testing.T) {
	app := newBoard(t, api.Services{})
	ben := signIn(t, app, "ben")
	want, err := router.Call[api.Task](t.Context(), app, "tasks.create", object{"title": "A", "assignee": "ada", "due": "2030-01-02"}, ben)
	require.NoError(t, err)

	got, err := router.Call[api.Task](t.Context(), app, "tasks.edit", object{"id": want.ID, "title": "B", "assignee": nil}, ben)
	require.NoError(t, err)
	want.Title, want.Assignee, want.Version = "B", nil, 2
	assert.Equal(t, want, got)
}

func TestReopeningATaskKeepsTheLimitOfOpenTasks(t *testing.T) {
	app := newBoard(t, api.Services{})
	ben := signIn(t, app, "Ben ")
	call := func(path string, input any) error {
		_, err := router.Call[any](t.Context(), app, path, input, ben)
		return err
	}
	require.NoError(t, call("tasks.create", object{"title": "Finished", "assignee": "ben"}))
	require.NoError(t, call("tasks.move", api.Move{ID: 1, Column: api.Done}))
	for range 3 {
		require.NoError(t, call("tasks.create", object{"title": "Open", "assignee": "ben"}))
	}
	assert.ErrorContains(t, call("tasks.move", api.Move{ID: 1, Column: api.Todo}), "OVERBOOKED")
}

func TestAWindowThatShowsAnotherUserCannotAct(t *testing.T) {
	app := newBoard(t, api.Services{})
	shown := router.WithHeader("X-Shown-User", "ada")
	_, err := router.Call[any](t.Context(), app, "tasks.create", object{"title": "A"}, signIn(t, app, "ben"), shown)
	assert.ErrorContains(t, err, "Someone else has signed in")
}

func TestOverviewDoesWithoutASlowService(t *testing.T) {
	connect := func(h http.Handler) *client.Client {
		server := httptest.NewServer(h)
		t.Cleanup(server.Close)
		c, err := client.New(server.URL)
		require.NoError(t, err)
		t.Cleanup(func() { c.Close() })
		return c
	}
	never := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	app := newBoard(t, api.Services{Calendar: connect(never), Builds: connect(httpadapter.New(upstream.Builds()))})

	overview, err := router.Call[api.Overview](t.Context(), app, "overview", nil, signIn(t, app, "dara"))
	require.NoError(t, err)
	assert.Nil(t, overview.Release)
	assert.NotNil(t, overview.Build)
}

func TestPagesHoldEveryConcurrentChangeOnce(t *testing.T) {
	app := newBoard(t, api.Services{})
	ben := signIn(t, app, "ben")
	var group sync.WaitGroup
	for i := range 6 {
		group.Go(func() {
			_, err := router.Call[any](t.Context(), app, "tasks.create", object{"title": fmt.Sprint(i)}, ben)
			assert.NoError(t, err)
		})
	}
	group.Wait()

	var pages [][]int
	for in := (api.PageRequest{Limit: 3}); pages == nil || in.Cursor != nil; {
		page, err := router.Call[api.Page](t.Context(), app, "activity.list", in, ben)
		require.NoError(t, err)
		var ids []int
		for _, entry := range page.Entries {
			ids = append(ids, entry.ID)
		}
		pages, in.Cursor = append(pages, ids), page.Next
	}
	assert.Equal(t, [][]int{{6, 5, 4}, {3, 2, 1}}, pages)
}

func TestOverviewAsksBothAtOnceAndDoesWithoutOne(t *testing.T) {
	var arrived sync.WaitGroup
	arrived.Add(2)
	serve := func(h http.Handler) *client.Client {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			arrived.Done()
			arrived.Wait() // asked in turn, the first would time out here
			h.ServeHTTP(w, r)
		}))
		t.Cleanup(server.Close)
		c, err := client.New(server.URL)
		require.NoError(t, err)
		t.Cleanup(func() { c.Close() })
		return c
	}
	app := newBoard(t, api.Services{Calendar: serve(httpadapter.New(upstream.Calendar())), Builds: serve(http.NotFoundHandler())})

	overview, err := router.Call[api.Overview](t.Context(), app, "overview", nil, signIn(t, app, "dara"))
	require.NoError(t, err)
	assert.NotNil(t, overview.Release)
	assert.Nil(t, overview.Build)
}
