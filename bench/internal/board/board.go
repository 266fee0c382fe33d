// Package board holds a list of 1,000 rows for live queries to show, and counts how often it is read.
package board

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"
)

// A Row is about 100 bytes of JSON.
type Row struct {
	ID        int       `json:"id"`
	Title     string    `json:"title"`
	Done      bool      `json:"done"`
	UpdatedAt time.Time `json:"updatedAt"`
}

// A Board is safe for concurrent use.
type Board struct {
	mu    sync.Mutex
	rows  []Row
	edits int
	runs  int
}

// New returns a board of 1,000 rows.
func New() *Board {
	b := &Board{rows: make([]Row, 1000)}
	for i := range b.rows {
		b.rows[i] = Row{ID: i, Title: "Task " + rand.Text(), UpdatedAt: now()}
	}
	return b
}

func now() time.Time { return time.Now().UTC().Truncate(time.Second) }

// Query returns a copy of the rows.
func (b *Board) Query() []Row {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.runs++
	return slices.Clone(b.rows)
}

// Edit gives one row a new title, and another row the next time.
func (b *Board) Edit() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.edits++
	row := &b.rows[b.edits*337%len(b.rows)]
	row.Title = "Task " + rand.Text()
	row.UpdatedAt = now()
}

// Mount serves the count of queries, and an edit that announce makes known.
func (b *Board) Mount(mux *http.ServeMux, announce func(*http.Request) error) {
	mux.HandleFunc("GET /runs", func(w http.ResponseWriter, _ *http.Request) {
		b.mu.Lock()
		defer b.mu.Unlock()
		fmt.Fprint(w, b.runs)
	})
	mux.HandleFunc("POST /edit", func(w http.ResponseWriter, r *http.Request) {
		b.Edit()
		if err := announce(r); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
}
