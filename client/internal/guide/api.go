package main

import (
	"context"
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

func newRouter() *router.Router {
	t := &todos{changes: pubsub.NewTopic[Todo]("todos")}
	public := procedure.New()
	return router.Must(router.Tree{
		"todos": router.Tree{
			"list": procedure.Query(public, t.list),
			"add":  procedure.Mutation(public, t.add),
			"live": procedure.Subscription(public, pubsub.Live(t.list, t.keys)),
		},
	})
}
