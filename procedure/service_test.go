package procedure_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestServiceRunsEachKindOfMethod(t *testing.T) {
	ctx := t.Context()
	app := router.Must(
		procedure.Service[Shelf](procedure.New(), &shelf{}, procedure.WithMethod("AddBook", procedure.WithIdempotency())),
	)

	for range 2 {
		result, err := router.Call[any](ctx, app, "addBook", Book{"Emma"}, router.WithHeader("Idempotency-Key", "k"))
		require.NoError(t, err)
		assert.Nil(t, result)
	}
	_, err := router.Call[any](ctx, app, "addBook", Book{})
	assert.ErrorIs(t, err, procedure.Invalid())

	count, err := router.Call[int](ctx, app, "countBooks", nil)
	require.NoError(t, err)
	assert.Equal(t, 1, count)

	var books []Book
	for book, err := range router.Subscribe[Book](ctx, app, "browse", nil) {
		require.NoError(t, err)
		books = append(books, book)
	}
	assert.Equal(t, []Book{{"Emma"}}, books)
}

type lender interface {
	Lend(procedure.Context[string], *Book) (any, error)
	Recall(context.Context, Book, *procedure.Stream[string]) error
	sealed()
}

type desk struct{ lender }

var errNoBook = procedure.Errorf(procedure.NotFound, "Which book?")

func (desk) Lend(ctx procedure.Context[string], book *Book) (any, error) {
	if book == nil {
		return nil, errNoBook
	}
	return book.Title + " to " + ctx.State, nil
}

func (desk) Recall(ctx context.Context, book Book, out *procedure.Stream[string]) error {
	reader, _ := procedure.StateOf[string](ctx)
	return out.Send(book.Title + " from " + reader)
}

func TestServiceMethodsRunBehindTheBuildersSteps(t *testing.T) {
	reader := procedure.Extend(procedure.New(), func(context.Context) (string, error) { return "Ada", nil })
	tree := procedure.Service[lender](reader, desk{})
	assert.Len(t, tree, 2, "an unexported method is no procedure")
	app := router.Must(tree)

	loan, err := router.Call[string](t.Context(), app, "lend", Book{"Emma"})
	require.NoError(t, err)
	assert.Equal(t, "Emma to Ada", loan)
	_, err = router.Call[string](t.Context(), app, "lend", nil)
	assert.ErrorIs(t, err, errNoBook)

	var notices []string
	for notice, err := range router.Subscribe[string](t.Context(), app, "recall", Book{"Emma"}) {
		require.NoError(t, err)
		notices = append(notices, notice)
	}
	assert.Equal(t, []string{"Emma from Ada"}, notices)
}

type misfits interface {
	NoContext(Book) error
	NoError(context.Context) int
	NoResults(context.Context)
	Scalar(context.Context, string) error
	Variadic(context.Context, ...Book) error
	TwoInputs(context.Context, Book, Book) error
	TwoResults(context.Context) (int, int, error)
	StreamFirst(context.Context, *procedure.Stream[int], Book) error
	TwoStreams(context.Context, *procedure.Stream[int], *procedure.Stream[int]) error
	StreamAndResult(context.Context, *procedure.Stream[int]) (int, error)
	NeedsState(procedure.Context[string]) error
}

func TestServiceReportsEveryWrongSignature(t *testing.T) {
	tree := procedure.Service[misfits](procedure.New(), struct{ misfits }{})
	_, err := router.New(router.Tree{"bad": tree})
	require.Len(t, tree, 11)
	for name := range tree {
		assert.ErrorContains(t, err, "router: bad."+name+": procedure_test.misfits.")
	}
	assert.ErrorContains(
		t,
		err,
		"Scalar is a func(context.Context, string) error; make it Scalar(context.Context, In) (Out, error)",
	)
}

type twins interface {
	URL(context.Context) error
	Url(context.Context) error
}

func TestServiceMistakes(t *testing.T) {
	b := procedure.New()
	tests := []struct {
		name string
		tree procedure.Tree
		want string
	}{
		{"the interface isn't named", procedure.Service(b, &shelf{}), "*procedure_test.shelf is no interface"},
		{"no methods", procedure.Service[any](b, &shelf{}), "has no methods"},
		{"nil", procedure.Service[Shelf](b, nil), "implementation of procedure_test.Shelf is nil"},
		{"a nil pointer", procedure.Service[Shelf](b, (*shelf)(nil)), "is nil"},
		{
			"an unknown method",
			procedure.Service[Shelf](b, &shelf{}, procedure.WithQueries("countBooks")),
			`names the method "countBooks"`,
		},
		{
			"a stream as a query",
			procedure.Service[Shelf](b, &shelf{}, procedure.WithQueries("Browse")),
			"take it out of WithQueries",
		},
		{
			"an option of another kind",
			procedure.Service[Shelf](b, &shelf{}, procedure.WithMethod("Browse", procedure.WithIdempotency())),
			"is for a mutation",
		},
		{"one name for two methods", procedure.Service[twins](b, struct{ twins }{}), "both get this name"},
		{"a zero builder", procedure.Service[Shelf](procedure.Builder[context.Context]{}, &shelf{}), "zero value"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := router.New(tt.tree)
			assert.ErrorContains(t, err, tt.want)
		})
	}
}
