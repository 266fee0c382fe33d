package api

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-playground/validator/v10"

	"github.com/treerpc/treerpc/procedure"
)

const (
	maxDoing    = 4 // tasks in progress
	maxAssigned = 3 // unfinished tasks that one person can be given
	maxTasks    = 500
)

// A Column is how far a task has come.
type Column string

// The columns.
const (
	Todo  Column = "todo"
	Doing Column = "doing"
	Done  Column = "done"
)

// Values makes Column an enum.
func (Column) Values() []Column { return []Column{Todo, Doing, Done} }

// A Priority is how soon a task should be done.
type Priority string

// Values makes Priority an enum.
func (Priority) Values() []Priority { return []Priority{"low", "normal", "high"} }

// A Task is a card on the board.
type Task struct {
	ID       int      `json:"id"`
	Title    string   `json:"title"`
	Notes    string   `json:"notes"`
	Column   Column   `json:"column"`
	Priority Priority `json:"priority"`
	// Assignee is a username.
	Assignee *string `json:"assignee"`
	// Due is a day, as 2006-01-02.
	Due *string `json:"due"`
	// Version is the board's, as of this task's last change.
	Version int `json:"version"`
}

// NewTask is a task to add.
type NewTask struct {
	Title    string   `json:"title" validate:"required,notblank,max=80"`
	Notes    string   `json:"notes,omitempty" validate:"max=500"`
	Priority Priority `json:"priority" default:"normal"`
	Assignee *string  `json:"assignee"`
	Due      *string  `json:"due" validate:"datetime=2006-01-02,thiscentury"`
}

// TaskEdit changes some of a task's fields, so that two people who change different ones don't undo each other.
type TaskEdit struct {
	ID       int                        `json:"id"`
	Title    *string                    `json:"title" validate:"min=1,notblank,max=80"`
	Notes    *string                    `json:"notes" validate:"max=500"`
	Priority *Priority                  `json:"priority"`
	Assignee procedure.Optional[string] `json:"assignee"`
	Due      procedure.Optional[string] `json:"due" validate:"datetime=2006-01-02,thiscentury"`
}

// inThisCentury catches a year that was typed with two digits, which a date picker sends as 0027.
func inThisCentury(day validator.FieldLevel) bool {
	return strings.HasPrefix(day.Field().String(), "20")
}

// Move says where a task goes.
type Move struct {
	ID     int    `json:"id"`
	Column Column `json:"column"`
}

// TaskID picks a task.
type TaskID struct {
	ID int `json:"id"`
}

func (s *server) createTask(ctx signedIn, in NewTask) (Task, error) {
	return s.change(ctx, Created, func(b *Board) (*Task, error) {
		if len(b.Tasks) >= maxTasks {
			return nil, procedure.Errorf(procedure.Conflict, "The board is full, at %d tasks; delete some first", maxTasks)
		}
		task := b.add(Task{Title: in.Title, Notes: in.Notes, Column: Todo, Priority: in.Priority, Due: in.Due})
		return task, b.assign(task, in.Assignee)
	})
}

func (s *server) editTask(ctx signedIn, in TaskEdit) (Task, error) {
	return s.changeTask(ctx, Edited, in.ID, func(b *Board, task *Task) error {
		if in.Title != nil {
			task.Title = *in.Title
		}
		if in.Notes != nil {
			task.Notes = *in.Notes
		}
		if in.Priority != nil {
			task.Priority = *in.Priority
		}
		if in.Due.Set {
			task.Due = in.Due.Pointer()
		}
		if in.Assignee.Set {
			return b.assign(task, in.Assignee.Pointer())
		}
		return nil
	})
}

func (s *server) moveTask(ctx signedIn, in Move) (Task, error) {
	return s.changeTask(ctx, Moved, in.ID, func(b *Board, task *Task) error {
		reopened := task.Column == Done && in.Column != Done
		task.Column = in.Column
		if reopened && task.Assignee != nil && b.openTasks(*task.Assignee) > maxAssigned {
			return errOverbooked
		}
		if in.Column == Doing && b.count(func(t Task) bool { return t.Column == Doing }) > maxDoing {
			return errColumnFull
		}
		return nil
	})
}

func (s *server) deleteTask(ctx signedIn, in TaskID) (Task, error) {
	return s.change(ctx, Deleted, func(b *Board) (*Task, error) {
		i := b.index(in.ID)
		if i < 0 {
			return nil, errNoTask
		}
		task := b.Tasks[i]
		b.Tasks = slices.Delete(b.Tasks, i, i+1)
		return &task, nil
	})
}

func (s *server) changeTask(ctx signedIn, action Action, id int, apply func(*Board, *Task) error) (Task, error) {
	return s.change(ctx, action, func(b *Board) (*Task, error) {
		i := b.index(id)
		if i < 0 {
			return nil, errNoTask
		}
		return &b.Tasks[i], apply(b, &b.Tasks[i])
	})
}

// add gives the task the board's version for an id, which no other has had.
func (b *Board) add(task Task) *Task {
	task.ID = b.Version
	b.Tasks = append(b.Tasks, task)
	return &b.Tasks[len(b.Tasks)-1]
}

func (b *Board) assign(task *Task, username *string) error {
	task.Assignee = username
	if username == nil {
		return nil
	}
	person, ok := findPerson(*username)
	if !ok {
		return invalid("assignee", "unknown", "must be someone on the team")
	}
	open := b.openTasks(*username)
	if task.Column != Done && open > maxAssigned {
		return invalid("assignee", "busy", fmt.Sprintf("is fully booked: %s has %d open tasks already", person.Name, open-1))
	}
	return nil
}

func (b *Board) openTasks(username string) int {
	return b.count(func(t Task) bool { return t.Column != Done && t.Assignee != nil && *t.Assignee == username })
}

func (b *Board) index(id int) int {
	return slices.IndexFunc(b.Tasks, func(t Task) bool { return t.ID == id })
}

func (b *Board) count(matches func(Task) bool) (n int) {
	for _, task := range b.Tasks {
		if matches(task) {
			n++
		}
	}
	return n
}
