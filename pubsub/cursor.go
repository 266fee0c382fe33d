package pubsub

import (
	"context"
	"fmt"

	"github.com/treerpc/treerpc/internal/core"
)

// A cursor is one subscriber's place in a log. It follows its feed's chain while it can, and
// otherwise reads from the broker, which alone decides whether events are lost.
type cursor struct {
	feed   *feed
	wake   chan struct{} // holds a token once the feed has moved
	at     Position
	index  int         // in feed.cursors
	unhook func() bool // undoes what the first wait set up

	link    *link   // at, in the feed's chain; nil while reading from the broker
	page    []Entry // read from the broker, and not yet returned
	more    bool    // the broker has entries after page
	current bool    // the broker was asked since the last token
}

// seek puts the cursor at a position from a client, or at the end of the log for "".
func (c *cursor) seek(ctx context.Context, position string) (err error) {
	h := c.feed.hub
	if position == "" {
		c.at, err = h.broker.Head(core.WithTransaction(ctx, nil), c.feed.log)
		c.current = true
		return h.explain(ctx, err)
	}
	if c.at, err = parsePosition(position); err != nil {
		return errEventsLost
	}
	return c.read(ctx)
}

func (c *cursor) read(ctx context.Context) (err error) {
	h := c.feed.hub
	c.page, c.more, err = h.broker.Read(core.WithTransaction(ctx, nil), c.feed.log, c.at)
	c.current = true
	return h.explain(ctx, err)
}

// next returns the next event, or nil if the caller should wait.
func (c *cursor) next(ctx context.Context) (*event, error) {
	for ctx.Err() == nil {
		if c.link != nil {
			switch e := c.link.next.Load(); e {
			case nil:
				return nil, nil
			case cut:
				c.link, c.more, c.current = nil, true, false
			default:
				c.link = e.end
				return c.pass(e)
			}
		}
		if len(c.page) > 0 {
			e := c.feed.hub.decode(c.page[0])
			if c.page = c.page[1:]; len(c.page) == 0 {
				c.page = nil
			}
			return c.pass(e)
		}
		if c.link = c.feed.join(c, !c.more); c.link != nil {
			continue
		}
		if c.current && !c.more { // ahead of the feed, which will wake us as it catches up
			return nil, nil
		}
		if err := c.read(ctx); err != nil {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

func (c *cursor) pass(e *event) (*event, error) {
	if e.err != nil {
		return nil, fmt.Errorf("pubsub: topic %q: the event at %s doesn't fit %s: %w", c.feed.log.Topic, e.id, c.feed.hub.model.Go, e.err)
	}
	c.at = e.end.at
	return e, nil
}

// wait blocks until the log may have moved, or ctx, which is the same at each call, has ended. The end comes
// as a token too, because a select on two channels took a tenth of the time to deliver a lone event.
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
