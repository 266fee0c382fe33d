package core

import (
	"context"
	"errors"
	"net/http"
	"slices"
)

// An effect is something that a step or the handler has asked for, and that takes place when the call
// ends: a response header, or a function to run after success. Until then it can be taken back.
//
// A step may call next again, and that attempt must start clean while the step's own effects stay.
// So each effect notes the layer of the chain that asked for it. The outermost layer has depth 1.
type effect struct {
	mark  Mark
	depth int32
	kept  bool // a commit has made it final

	name, value string                // of a header
	after       func(context.Context) // nil for a header
}

// A Mark is a point in the sequence of a call's effects.
type Mark uint32

// Enter notes that the layer at depth begins. If a layer this deep has run before, a step is
// trying again: Enter drops the effects of that attempt, and reports true.
func (c *Call) Enter(depth int32) (again bool) {
	c.depth.Store(depth)
	previous := c.entered.Swap(depth)
	if previous < depth {
		return false
	}
	c.drop(func(e effect) bool { return e.depth >= depth })
	return true
}

// Leave notes that the layer at depth has returned. If it failed, what it wanted
// to follow its success is dropped, even if a step around it makes up for the error.
func (c *Call) Leave(depth int32, failed bool) {
	c.depth.Store(depth - 1)
	if failed {
		c.drop(func(e effect) bool { return e.after != nil && e.depth >= depth })
	}
}

func (c *Call) drop(matches func(effect) bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.effects = slices.DeleteFunc(c.effects, func(e effect) bool { return !e.kept && matches(e) })
}

// add appends an effect of the running layer. The lock is held.
func (c *Call) add(e effect) {
	e.mark = c.nextEffect
	e.depth = c.depth.Load()
	c.nextEffect++
	c.effects = append(c.effects, e)
}

// Mark returns the point before the next effect.
func (c *Call) Mark() Mark {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.nextEffect
}

// DropHeaders takes back the response headers that were set since a mark.
func (c *Call) DropHeaders(since Mark) {
	c.drop(func(e effect) bool { return e.after == nil && e.mark >= since })
}

// DropAfterSuccess takes back the functions that were added since a mark.
func (c *Call) DropAfterSuccess(since Mark) {
	c.drop(func(e effect) bool { return e.after != nil && e.mark >= since })
}

// KeepEffects makes the effects so far final, whatever the steps do next.
func (c *Call) KeepEffects() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for i := range c.effects {
		c.effects[i].kept = true
	}
}

// AfterSuccess adds a function to run once the call has succeeded.
func (c *Call) AfterSuccess(f func(context.Context)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.add(effect{after: f})
}

// TakeAfterSuccess removes and returns the functions that are due when the call has ended that way.
func (c *Call) TakeAfterSuccess(succeeded bool) []func(context.Context) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var due []func(context.Context)
	for _, e := range c.effects {
		if e.after != nil && (succeeded || e.kept) {
			due = append(due, e.after)
		}
	}
	c.effects = nil
	return due
}

var errNoHeaders = errors.New("response headers can't be delivered: the call is on a socket, or its reply has begun")

// OpenReply lets the call set response headers. It comes before the first step.
func (c *Call) OpenReply() { c.replyIsOpen = true }

// SetHeader sets a response header, if it can still be delivered. The name is canonical.
// A value for Set-Cookie or Vary is added to the earlier ones.
func (c *Call) SetHeader(name, value string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.replyIsOpen {
		return errNoHeaders
	}
	c.add(effect{name: name, value: value})
	return nil
}

// HeadersSince returns the response headers that were set since a mark, or nil.
func (c *Call) HeadersSince(mark Mark) http.Header {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.headers(mark)
}

// CloseReply hands over the response headers, which may be nil. No more can be set.
func (c *Call) CloseReply() http.Header {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.replyIsOpen = false
	return c.headers(0)
}

// headers is HeadersSince with the lock held.
func (c *Call) headers(since Mark) http.Header {
	var header http.Header
	for _, e := range c.effects {
		if e.after != nil || e.mark < since {
			continue
		}
		if header == nil {
			header = http.Header{}
		}
		if e.name == "Set-Cookie" || e.name == "Vary" {
			header[e.name] = append(header[e.name], e.value)
		} else {
			header[e.name] = []string{e.value}
		}
	}
	return header
}
