package procedure_test

import (
	"context"
	"fmt"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

type Shelf interface {
	CountBooks(ctx context.Context) (int, error)
	AddBook(ctx context.Context, book Book) error
	Browse(ctx context.Context, out *procedure.Stream[Book]) error
}

type Book struct {
	Title string `json:"title" validate:"min=1"`
}

type shelf struct{ books []Book }

func (s *shelf) CountBooks(context.Context) (int, error) { return len(s.books), nil }

func (s *shelf) AddBook(_ context.Context, book Book) error {
	s.books = append(s.books, book)
	return nil
}

func (s *shelf) Browse(_ context.Context, out *procedure.Stream[Book]) error {
	for _, book := range s.books {
		if err := out.Send(book); err != nil {
			return err
		}
	}
	return nil
}

func ExampleService() {
	app := router.Must(router.Tree{
		"shelf": procedure.Service[Shelf](procedure.New(), &shelf{},
			procedure.WithQueries("CountBooks"),
			procedure.WithMethod("AddBook", procedure.WithIdempotency())),
	})
	for path, kind := range app.Procedures() {
		fmt.Println(kind, path)
	}
	// Output:
	// mutation shelf.addBook
	// subscription shelf.browse
	// query shelf.countBooks
}
