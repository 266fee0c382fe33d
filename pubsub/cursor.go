package pubsub

import (
	"context"

	"github.com/treerpc/treerpc/internal/core"
)

// largeEvent is the size of JSON from which a cursor waits for room before it takes an event.
const largeEvent = 8 << 10

// A cursor is one subscriber's place in a log. It is in one of two states:
//
//   - On the chain, link is at its position, and it takes events from there without a lock.
//   - Off the chain, link is nil, and it takes pages from the backlog until it can join again.
//
// Either way, the event that it returns is the one that follows at, so none is skipped or repeated.
// One goroutine uses a cursor. Others only call rouse, and move index under feed.mu.
type cursor struct {
	feed   *feed
	index  int           // in feed.cursors
	wake   chan struct{} // holds a token once the feed has moved
	unhook func() bool   // undoes what the first wait set up

	// awaitRoom, unless it is nil, blocks while the subscriber's connection is full. The cursor calls it before it
	// takes hold of a page or a large event, or a connection that isn't read would keep one for each subscription.
	awaitRoom func() error

	at      Position
	link    *link
	page    page       // what the broker gave, less the events that have been returned
	taken   *pageEntry // the one returned last, kept so that others can still share it while it is being sent
	current bool       // the broker has been asked since the last token was taken
}

// seek puts the cursor at a position from a client, or at the end of the log for "".
func (c *cursor) seek(ctx context.Context, position string) error {
	if position == "" {
		return c.seekEnd(ctx)
	}
	at, err := parsePosition(position)
	if err != nil {
		return errEventsLost
	}
	c.at = at
	c.link = c.feed.resume(at)
	if c.link != nil {
		return nil
	}
	return c.readPage(ctx)
}

func (c *cursor) seekEnd(ctx context.Context) error {
	h := c.feed.hub
	// A subscriber follows what has been committed, whatever transaction its context holds.
	end, err := h.broker.Head(core.WithTransaction(ctx, nil), c.feed.log)
	if err != nil {
		return h.explain(ctx, err)
	}
	c.at = end
	c.current = true
	return nil
}

func (c *cursor) readPage(ctx context.Context) error {
	if c.awaitRoom != nil {
		if err := c.awaitRoom(); err != nil {
			return err
		}
	}
	page, err := c.feed.backlog.read(ctx, c.at)
	if err != nil {
		return c.feed.hub.explain(ctx, err)
	}
	c.page = page
	c.current = true
	return nil
}

// next returns the next event, or nil if the caller should wait.
func (c *cursor) next(ctx context.Context) (*event, error) {
	for ctx.Err() == nil {
		if c.link != nil {
			step, err := c.nextStep()
			if step == nil || err != nil {
				return nil, err
			}
			if step != cut {
				c.link = step.to
				return c.pass(step.event)
			}
			c.link = nil
			c.page = page{more: true} // nothing is known of what follows
		}
		if len(c.page.entries) > 0 {
			return c.pass(c.takeFromPage())
		}
		c.page.entries = nil
		c.taken = nil

		atEnd := !c.page.more
		c.link = c.feed.join(c, atEnd)
		if c.link != nil {
			continue
		}
		if atEnd && c.current {
			return nil, nil // the cursor is ahead of the feed, which will wake it as it catches up
		}
		if err := c.readPage(ctx); err != nil {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

// nextStep returns what follows the cursor's link.
func (c *cursor) nextStep() (*step, error) {
	step := c.link.next.Load()
	if step == nil || step == cut || step.event.size < largeEvent || c.awaitRoom == nil {
		return step, nil
	}
	if err := c.awaitRoom(); err != nil {
		return nil, err
	}
	return c.link.next.Load(), nil // the chain may have dropped the event meanwhile
}

// await returns the next event, once there is one.
func (c *cursor) await(ctx context.Context) (*event, error) {
	for {
		e, err := c.next(ctx)
		if e != nil || err != nil {
			return e, err
		}
		if err := c.wait(ctx); err != nil {
			return nil, err
		}
	}
}

func (c *cursor) takeFromPage() *event {
	c.taken = c.page.entries[0]
	c.page.entries = c.page.entries[1:]
	return c.taken.event(c.feed.hub)
}

// pass moves the cursor past an event and returns it, unless it couldn't be decoded.
func (c *cursor) pass(e *event) (*event, error) {
	if e.err != nil {
		return nil, e.err
	}
	c.at = e.at
	return e, nil
}

// wait blocks until the log may have moved, or ctx, which is the same at each call, has ended.
// The end comes as a token too, because a select on two channels is a large part of what a delivery costs.
func (c *cursor) wait(ctx context.Context) error {
	if c.unhook == nil {
		c.unhook = context.AfterFunc(ctx, c.rouse)
	}
	<-c.wake
	c.current = false
	return ctx.Err()
}

// rouse leaves a token, unless there is one.
func (c *cursor) rouse() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (c *cursor) close() {
	if c.unhook != nil {
		c.unhook()
	}
	c.feed.hub.leave(c)
}
