package redisrun_test

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/internal/redisrun"
)

// A server answers pipelines on a fake clock, in place of Redis. The packages that use a Runner test it on real ones.
type server struct {
	redis.UniversalClient
	latency time.Duration
	err     error
	scripts atomic.Int64
}

func (s *server) Pipeline() redis.Pipeliner { return &pipeline{server: s} }

type pipeline struct {
	redis.Pipeliner
	server   *server
	commands []redis.Cmder
}

func (p *pipeline) Process(_ context.Context, command redis.Cmder) error {
	p.commands = append(p.commands, command)
	return nil
}

func (p *pipeline) Exec(context.Context) ([]redis.Cmder, error) {
	p.server.scripts.Add(int64(len(p.commands)))
	time.Sleep(p.server.latency)
	for _, command := range p.commands {
		command.SetErr(p.server.err)
	}
	return p.commands, p.server.err
}

// runAll makes n calls at once, one to a pipeline and with a limit of a second. It counts them by how they ended.
func runAll(ctx context.Context, s *server, n int) (outcomes map[string]int, took time.Duration) {
	runner := redisrun.New("test", s, redisrun.Config{Prefix: "p", Timeout: time.Second, Workers: 1, Batch: 1})
	start := time.Now()
	outcomes = map[string]int{}
	var mu sync.Mutex
	var calls sync.WaitGroup
	for range n {
		calls.Go(func() {
			err := runner.Run(ctx, redisrun.NewScript("return 1"), []string{"k"}).Err()
			outcome := "ok"
			if err != nil {
				outcome = err.Error()
			}
			var busy interface{ Busy() bool }
			if errors.As(err, &busy) && busy.Busy() {
				outcome = "busy"
			}
			mu.Lock()
			defer mu.Unlock()
			outcomes[outcome]++
		})
	}
	calls.Wait()
	took = time.Since(start)
	time.Sleep(time.Hour) // the worker ends
	return outcomes, took
}

func TestTheTimeLimitMeasuresRedisAndNotTheQueue(t *testing.T) {
	const silence = "no reply from Redis within 1s"
	tests := []struct {
		name    string
		server  *server
		calls   int
		want    map[string]int
		took    time.Duration
		scripts int64
	}{
		{"a long queue", &server{latency: 300 * time.Millisecond}, 20, map[string]int{"ok": 20}, 6 * time.Second, 20},
		{
			"one that is too long", &server{latency: 300 * time.Millisecond}, 100,
			map[string]int{"ok": 34, "busy": 66}, 10200 * time.Millisecond, 34,
		},
		{"a hung server", &server{latency: time.Minute}, 20, map[string]int{silence: 20}, time.Second, 1},
		{
			"failures are no progress", &server{latency: 700 * time.Millisecond, err: io.EOF}, 20,
			map[string]int{"EOF": 1, silence: 19}, time.Second, 2,
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				outcomes, took := runAll(t.Context(), tt.server, tt.calls)
				assert.Equal(t, tt.want, outcomes)
				assert.Equal(t, tt.took, took)
				assert.Equal(t, tt.scripts, tt.server.scripts.Load())
			})
		})
	}
}

func TestAbandonedCallsAreNotSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &server{latency: 300 * time.Millisecond}
		ctx, cancel := context.WithTimeout(t.Context(), 400*time.Millisecond)
		defer cancel()
		outcomes, _ := runAll(ctx, s, 20)
		assert.Equal(t, map[string]int{"ok": 1, context.DeadlineExceeded.Error(): 19}, outcomes)
		assert.EqualValues(t, 2, s.scripts.Load())
	})
}
