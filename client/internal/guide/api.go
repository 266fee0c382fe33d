package main

import (
	"context"
	"net/http"
	"slices"
	"sync"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
	"github.com/treerpc/treerpc/router"
)

// A Todo is something to do.
type Todo struct {
	ID    int    `json:"id"`
	Title string `json:"title"`
}

// A NewTodo is what the form sends.
type NewTodo struct {
	Title string `json:"title" validate:"min=1,max=80"`
}

type todos struct {
	mu      sync.Mutex
	all     []Todo
	changes *pubsub.Topic[Todo]
}

// list returns every todo, oldest first.
func (t *todos) list(context.Context, procedure.None) ([]Todo, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clone(t.all), nil
}

// add puts a todo at the end of the list.
func (t *todos) add(ctx context.Context, in NewTodo) (Todo, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	todo := Todo{ID: len(t.all) + 1, Title: in.Title}
	t.all = append(t.all, todo)
	return todo, t.changes.Publish(ctx, "all", todo)
}

func (t *todos) keys(context.Context, procedure.None) []pubsub.Key {
	return []pubsub.Key{t.changes.Key("all")}
}

// me returns the name in the caller's cookie. A real application would look up a session.
func me(ctx context.Context, _ procedure.None) (string, error) {
	request := http.Request{Header: procedure.CallOf(ctx).Header()}
	if cookies := request.CookiesNamed("name"); len(cookies) > 0 {
		return cookies[0].Value, nil
	}
	return "stranger", nil
}

func newRouter(options ...router.Option) *router.Router {
	t := &todos{changes: pubsub.NewTopic[Todo]("todos")}
	public := procedure.New()
	return router.Must(router.Tree{
		"me": procedure.Query(public, me),
		"todos": router.Tree{
			"list": procedure.Query(public, t.list),
			"add":  procedure.Mutation(public, t.add),
			"live": procedure.Subscription(public, pubsub.Live(t.list, t.keys)),
		},
	}, options...)
}
