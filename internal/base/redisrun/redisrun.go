// Package redisrun runs Lua scripts on Redis within a time limit and over few connections,
// however many callers there are and whatever options their client has.
package redisrun

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	maxWorkers = 3   // and so connections, for each server
	maxBatch   = 128 // scripts in one pipeline
)

// A Script is Lua source with its digest.
type Script struct{ source, digest string }

// NewScript returns a script. Servers get its source when they first need it.
func NewScript(source string) *Script { return &Script{source, redis.NewScript(source).Hash()} }

// A Runner sends scripts that wait at the same time in one pipeline. It is
// safe for concurrent use, and has no goroutine while nothing waits.
type Runner struct {
	Config
	client redis.UniversalClient

	mu    sync.Mutex
	lanes map[*redis.Client]*lane // by cluster node, so that a dead one holds up no other
}

type lane struct {
	queue   []*Call
	workers int
}

// A Call is one run of a script.
type Call struct {
	script   *Script
	keys     []string
	args     []any
	timeout  time.Duration
	deadline time.Time

	reply *redis.Cmd
	done  chan struct{}
}

// Run runs a script on one or more keys of one slot. After an error it may have run, or may yet.
func (r *Runner) Run(ctx context.Context, script *Script, keys []string, args ...any) *redis.Cmd {
	if err := ctx.Err(); err != nil {
		return redis.NewCmdResult(nil, err)
	}
	return r.Start(script, keys, args...).Wait(ctx)
}

// Start is the half of [Runner.Run] that doesn't block.
func (r *Runner) Start(script *Script, keys []string, args ...any) *Call {
	c := &Call{script: script, keys: keys, args: args, timeout: r.Timeout, deadline: time.Now().Add(r.Timeout), done: make(chan struct{})}
	cluster, ok := r.client.(*redis.ClusterClient)
	if !ok {
		r.enqueue(nil, c)
		return c
	}
	go func() { // finding the node may mean asking the cluster
		ctx, cancel := context.WithDeadline(context.Background(), c.deadline)
		defer cancel()
		node, _ := cluster.MasterForKey(ctx, keys[0]) // the pipeline meets the same error, and reports it
		r.enqueue(node, c)
	}()
	return c
}

// Wait returns the script's reply, or an error once the time limit has passed or ctx has ended.
func (c *Call) Wait(ctx context.Context) *redis.Cmd {
	select {
	case <-c.done:
		return c.reply
	default:
	}
	timer := time.NewTimer(time.Until(c.deadline))
	defer timer.Stop()
	select {
	case <-c.done:
		return c.reply
	case <-timer.C:
		return redis.NewCmdResult(nil, fmt.Errorf("no reply from Redis within %v", c.timeout))
	case <-ctx.Done():
		return redis.NewCmdResult(nil, ctx.Err())
	}
}

func (r *Runner) enqueue(node *redis.Client, c *Call) {
	r.mu.Lock()
	defer r.mu.Unlock()
	l := r.lanes[node]
	if l == nil {
		l = &lane{}
		r.lanes[node] = l
	}
	l.dropLate()
	if l.queue = append(l.queue, c); l.workers < maxWorkers {
		l.workers++
		go func() {
			for batch := r.take(node, l); len(batch) > 0; batch = r.take(node, l) {
				r.send(batch)
			}
		}()
	}
}

// dropLate forgets the calls whose callers have given up, which bounds the queue while a server hangs.
func (l *lane) dropLate() {
	for now := time.Now(); len(l.queue) > 0 && now.After(l.queue[0].deadline); {
		l.queue = l.queue[1:]
	}
}

// take returns a worker's next batch. If there is none, the worker must end.
func (r *Runner) take(node *redis.Client, l *lane) []*Call {
	r.mu.Lock()
	defer r.mu.Unlock()
	l.dropLate()
	n := min(len(l.queue), maxBatch)
	batch := l.queue[:n]
	if l.queue = l.queue[n:]; len(l.queue) == 0 {
		l.queue = nil
	}
	if n == 0 {
		if l.workers--; l.workers == 0 {
			delete(r.lanes, node)
		}
	}
	return batch
}

func (r *Runner) send(batch []*Call) {
	ctx, cancel := context.WithDeadline(context.Background(), batch[len(batch)-1].deadline)
	defer cancel()
	r.pipeline(ctx, batch, false)
	var unknown []*Call
	for _, c := range batch {
		if redis.HasErrorPrefix(c.reply.Err(), "NOSCRIPT") {
			unknown = append(unknown, c)
		}
	}
	r.pipeline(ctx, unknown, true)
	for _, c := range batch {
		close(c.done)
	}
}

func (r *Runner) pipeline(ctx context.Context, batch []*Call, withSource bool) {
	if len(batch) == 0 {
		return
	}
	pipe := r.client.Pipeline()
	for _, c := range batch {
		args := append(make([]any, 0, 3+len(c.keys)+len(c.args)), "evalsha", c.script.digest, len(c.keys))
		if withSource {
			args[0], args[1] = "eval", c.script.source
		}
		for _, key := range c.keys {
			args = append(args, key)
		}
		c.reply = redis.NewCmd(ctx, append(args, c.args...)...)
		c.reply.SetFirstKeyPos(3)
		var cmd redis.Cmder = c.reply
		if r.NoResend {
			cmd = sentOnce{c.reply}
		}
		_ = pipe.Process(ctx, cmd) // it only queues
	}
	_, _ = pipe.Exec(ctx) // each reply has its own error
}

type sentOnce struct{ *redis.Cmd }

func (sentOnce) NoRetry() bool { return true }
