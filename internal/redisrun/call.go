package redisrun

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// maxQueued is how many time limits a call may spend behind others that Redis is answering.
	maxQueued = 10

	// A deadline that is noticed later than this shows that the process is starved of CPU.
	maxLate = 100 * time.Millisecond

	// A call that meets a moving slot is sent again, at growing intervals.
	minBackoff = 5 * time.Millisecond
	maxBackoff = 100 * time.Millisecond
)

// A Call is one run of a script.
type Call struct {
	runner  *Runner
	ctx     context.Context
	script  *Script
	keys    []string
	args    []any
	started time.Time

	// The runner's lock guards these.
	deadline time.Time
	queuedIn *lane // nil before the call is queued, and after it has been taken
	failure  error // why the call was given up, if it was

	reply *redis.Cmd
	done  chan struct{}
}

// Run runs a script on one or more keys of one slot. After an error it may have run, or may yet.
//
// While the slot is moving between the nodes of a cluster, Run tries again until the time limit.
func (r *Runner) Run(ctx context.Context, script *Script, keys []string, args ...any) *redis.Cmd {
	start := time.Now()
	for backoff := minBackoff; ; backoff = min(2*backoff, maxBackoff) {
		if err := ctx.Err(); err != nil {
			return redis.NewCmdResult(nil, err)
		}
		reply := r.startAt(ctx, start, script, keys, args).Wait()
		if !isMoving(reply.Err()) || time.Since(start)+backoff >= r.Timeout {
			return reply
		}
		select {
		case <-time.After(backoff):
		case <-ctx.Done():
		}
	}
}

// isMoving reports whether a cluster has refused a script, without running it, because its slot is on the move.
func isMoving(err error) bool {
	return err != nil &&
		(redis.IsTryAgainError(err) || redis.HasErrorPrefix(err, "MOVED ") || redis.HasErrorPrefix(err, "ASK "))
}

// Start begins one attempt at what [Runner.Run] does, and doesn't block.
func (r *Runner) Start(ctx context.Context, script *Script, keys []string, args ...any) *Call {
	return r.startAt(ctx, time.Now(), script, keys, args)
}

func (r *Runner) startAt(ctx context.Context, start time.Time, script *Script, keys []string, args []any) *Call {
	c := &Call{
		runner:   r,
		ctx:      ctx,
		script:   script,
		keys:     keys,
		args:     args,
		started:  start,
		deadline: start.Add(r.Timeout),
		done:     make(chan struct{}),
	}
	r.submit(c)
	return c
}

// Wait returns the script's reply, or an error once the time limit has passed or the call's context has ended.
func (c *Call) Wait() *redis.Cmd {
	timer := time.NewTimer(time.Until(c.started.Add(c.runner.Timeout)))
	defer timer.Stop()
	for {
		select {
		case <-c.done:
			return c.reply
		case <-c.ctx.Done():
			return redis.NewCmdResult(nil, c.ctx.Err())
		case <-timer.C:
		}
		select {
		case <-c.done: // a reply that is there outranks the time limit
			return c.reply
		default:
		}
		left, err := c.timeLeft()
		if err != nil {
			return redis.NewCmdResult(nil, err)
		}
		timer.Reset(left)
	}
}

// timeLeft returns how long the call may still take, or why it has been given up.
func (c *Call) timeLeft() (time.Duration, error) {
	c.runner.mu.Lock()
	defer c.runner.mu.Unlock()
	now := time.Now()
	c.checkDeadline(now)
	return c.deadline.Sub(now), c.failure
}

// isWanted reports whether anyone would still take the call's reply. It needs the runner's lock.
func (c *Call) isWanted(now time.Time) bool {
	c.checkDeadline(now)
	return c.failure == nil && c.ctx.Err() == nil
}

// drop ends a call that isn't wanted, and has left its queue unsent. It needs the runner's lock.
func (c *Call) drop() {
	c.reply = redis.NewCmdResult(nil, cmp.Or(c.failure, c.ctx.Err()))
	close(c.done)
}

// checkDeadline gives the call up if its time is over, unless that is our own doing. It needs the runner's lock.
func (c *Call) checkDeadline(now time.Time) {
	if c.failure != nil {
		return
	}
	timeout := c.runner.Timeout
	if c.queuedIn != nil && c.queuedIn.lastReply.Add(timeout).After(c.deadline) {
		c.deadline = c.queuedIn.lastReply.Add(timeout)
	}
	late := now.Sub(c.deadline)
	exhausted := now.Sub(c.started)/maxQueued > timeout
	switch {
	case late > maxLate && !exhausted:
		c.deadline = now.Add(min(4*late, timeout)) // the reply may be there, with nobody free to read it
	case late >= 0:
		c.failure = fmt.Errorf("no reply from Redis within %v", timeout)
	case c.queuedIn != nil && exhausted:
		c.failure = busyError{waited: maxQueued * timeout}
	}
}

// A busyError says that Redis is answering, but that too many calls were ahead of this one.
type busyError struct{ waited time.Duration }

func (e busyError) Error() string {
	return fmt.Sprintf("too many calls are waiting for Redis: this one wasn't sent within %v", e.waited)
}

// Busy lets a caller that doesn't import this package tell its own overload from Redis's failure.
func (busyError) Busy() bool { return true }

// command returns the call as EVALSHA, or as EVAL.
func (c *Call) command(ctx context.Context, withSource bool) *redis.Cmd {
	const firstKey = 3
	args := make([]any, 0, firstKey+len(c.keys)+len(c.args))
	if withSource {
		args = append(args, "eval", c.script.source, len(c.keys))
	} else {
		args = append(args, "evalsha", c.script.digest, len(c.keys))
	}
	for _, key := range c.keys {
		args = append(args, key)
	}
	cmd := redis.NewCmd(ctx, append(args, c.args...)...)
	cmd.SetFirstKeyPos(firstKey)
	return cmd
}
