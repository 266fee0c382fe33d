package api

import (
	"context"
	"strconv"
	"sync"

	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/pubsub"
)

// boardRows makes a board large enough that a patch is worth sending.
const boardRows = 500

// BoardKey names a board.
type BoardKey struct {
	Key string `json:"key"`
}

// Board is a large result, of which a change touches little.
type Board struct {
	Rows []Row `json:"rows"`
}

// Row is one line of a board. Row N starts with the text "Row N".
type Row struct {
	ID   int    `json:"id"`
	Text string `json:"text"`
}

// SetRow changes the text of one row.
type SetRow struct {
	Key  string `json:"key"`
	ID   int    `json:"id" validate:"min=1,max=500"`
	Text string `json:"text"`
}

type rowKey struct {
	board string
	id    int
}

// boards live in this process.
type boards struct {
	changes *pubsub.Topic[procedure.None]

	mu    sync.Mutex
	texts map[rowKey]string // of the rows that have been set
}

func (b *boards) set(ctx context.Context, in SetRow) (Status, error) {
	b.mu.Lock()
	if b.texts == nil {
		b.texts = map[rowKey]string{}
	}
	b.texts[rowKey{board: in.Key, id: in.ID}] = in.Text
	b.mu.Unlock()
	return ok, b.changes.Publish(ctx, in.Key, procedure.None{})
}

func (b *boards) get(_ context.Context, in BoardKey) (Board, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	var board Board
	for id := 1; id <= boardRows; id++ {
		text, set := b.texts[rowKey{board: in.Key, id: id}]
		if !set {
			text = "Row " + strconv.Itoa(id)
		}
		board.Rows = append(board.Rows, Row{ID: id, Text: text})
	}
	return board, nil
}

func (b *boards) keys(_ context.Context, in BoardKey) []pubsub.Key {
	return []pubsub.Key{b.changes.Key(in.Key)}
}
