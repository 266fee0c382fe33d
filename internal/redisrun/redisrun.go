// Package redisrun runs Lua scripts on Redis within a time limit and over few connections,
// however many callers there are and whatever options their client has.
//
// A [Runner] has a lane for each server: a queue of calls, and a few workers that send them in pipelines.
// Work that must not wait behind other work gets a Runner of its own.
//
// The time limit measures Redis's silence, not our queue. While a lane gets replies, the deadlines of its
// waiting calls move on, up to a bound past which they fail as busy. A call whose caller has gone is not sent.
//
// Runner.mu guards the lanes, and the fields of a call that say so. It is never held during I/O. A call's reply
// belongs to the worker that took it until done is closed.
package redisrun

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/treerpc/treerpc/internal/base/goroutine"
)

// A Script is Lua source with its digest.
type Script struct{ source, digest string }

// NewScript returns a script. Servers get its source when they first need it.
func NewScript(source string) *Script {
	return &Script{source: source, digest: redis.NewScript(source).Hash()}
}

// A Runner sends scripts that wait at the same time in one pipeline. It is
// safe for concurrent use, and has no goroutine while nothing waits.
type Runner struct {
	Config
	client redis.UniversalClient

	mu    sync.Mutex
	lanes map[*redis.Client]*lane // by cluster node, so that a dead one holds up no other
}

// A lane is the calls for one server. It exists while it has a worker.
type lane struct {
	queue     []*Call
	workers   int
	lastReply time.Time // when the server last answered one of the lane's pipelines
}

// submit queues a call for the server that has its keys, without blocking.
func (r *Runner) submit(c *Call) {
	cluster, ok := r.client.(*redis.ClusterClient)
	if !ok {
		r.enqueue(nil, c)
		return
	}
	go func() { // finding the node may mean asking the cluster
		ctx, cancel := context.WithTimeout(c.ctx, r.Timeout)
		defer cancel()
		node, _ := cluster.MasterForKey(ctx, c.keys[0]) // the pipeline meets the same error, and reports it
		r.enqueue(node, c)
	}()
}

func (r *Runner) enqueue(node *redis.Client, c *Call) {
	r.mu.Lock()
	defer r.mu.Unlock()
	l := r.lanes[node]
	if l == nil {
		l = &lane{}
		r.lanes[node] = l
	}
	// While a server hangs no worker takes anything, so this is what bounds the queue.
	now := time.Now()
	for len(l.queue) > 0 && !l.queue[0].isWanted(now) {
		l.pop().drop()
	}
	c.queuedIn = l
	l.queue = append(l.queue, c)
	if l.workers < r.Workers {
		l.workers++
		go r.work(node, l)
	}
}

// pop takes the first call from the queue. Its deadline moves no further.
func (l *lane) pop() *Call {
	c := l.queue[0]
	l.queue[0] = nil
	l.queue = l.queue[1:]
	c.queuedIn = nil
	return c
}

func (r *Runner) work(node *redis.Client, l *lane) {
	goroutine.GrowStack()
	for {
		batch, deadline := r.take(node, l)
		if len(batch) == 0 {
			return
		}
		r.send(batch, deadline)
		if slices.ContainsFunc(batch, isAnswered) {
			r.mu.Lock()
			l.lastReply = time.Now()
			r.mu.Unlock()
		}
		for _, c := range batch {
			close(c.done)
		}
	}
}

// take returns a worker's next batch, with the latest of its deadlines. If there is none, the worker must end.
func (r *Runner) take(node *redis.Client, l *lane) (batch []*Call, deadline time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	for len(l.queue) > 0 && len(batch) < r.Batch {
		wanted := l.queue[0].isWanted(now)
		c := l.pop()
		if !wanted {
			c.drop()
			continue
		}
		batch = append(batch, c)
		if c.deadline.After(deadline) {
			deadline = c.deadline
		}
	}
	if len(batch) == 0 {
		l.workers--
		if l.workers == 0 {
			delete(r.lanes, node)
		}
	}
	return batch, deadline
}

// isAnswered reports whether a call's reply came from the server, be it an error.
func isAnswered(c *Call) bool {
	err := c.reply.Err()
	_, fromServer := errors.AsType[redis.Error](err)
	return err == nil || fromServer
}

// send gives each call its reply. Those whose script the server doesn't know are sent again with its source.
func (r *Runner) send(batch []*Call, deadline time.Time) {
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	r.pipeline(ctx, batch, false)
	var unknown []*Call
	for _, c := range batch {
		if redis.HasErrorPrefix(c.reply.Err(), "NOSCRIPT") {
			unknown = append(unknown, c)
		}
	}
	if len(unknown) > 0 {
		r.pipeline(ctx, unknown, true)
	}
}

func (r *Runner) pipeline(ctx context.Context, batch []*Call, withSource bool) {
	pipe := r.client.Pipeline()
	for _, c := range batch {
		c.reply = c.command(ctx, withSource)
		var cmd redis.Cmder = c.reply
		if r.NoResend {
			cmd = sentOnce{c.reply}
		}
		_ = pipe.Process(ctx, cmd) // it only queues
	}
	_, _ = pipe.Exec(ctx) // each reply has its own error
}

// sentOnce is a command that go-redis doesn't send again when its reply is lost.
type sentOnce struct{ *redis.Cmd }

func (sentOnce) NoRetry() bool { return true }
