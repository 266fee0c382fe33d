package redisrun

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

// Config holds the settings that the broker and the stores have in common.
type Config struct {
	Prefix  string
	Timeout time.Duration
	// NoResend keeps go-redis from sending a script again when its reply is lost.
	NoResend bool
	// Workers is how many pipelines, and so connections, each server gets at once. The default is 3.
	Workers int
	// Batch is the most scripts in one pipeline. The default is 128.
	Batch int
}

// DefaultPrefix starts every key unless the user picks another.
const DefaultPrefix = "treerpc"

// New returns a runner. It panics over wiring mistakes, in the name of its caller.
func New(caller string, client redis.UniversalClient, c Config) *Runner {
	var err error
	if client == nil {
		err = errors.New("the client is nil")
	}
	if c.Prefix == "" || strings.ContainsAny(c.Prefix, "{}") {
		const mistake = "WithPrefix needs text without braces, which pick a Redis Cluster slot, not %q"
		err = errors.Join(err, fmt.Errorf(mistake, c.Prefix))
	}
	if c.Timeout <= 0 {
		err = errors.Join(err, fmt.Errorf("WithTimeout needs a positive duration, not %v", c.Timeout))
	}
	if err != nil {
		panic(fmt.Errorf("%s: %w", caller, err))
	}
	c.Workers = cmp.Or(c.Workers, 3)
	c.Batch = cmp.Or(c.Batch, 128)
	return &Runner{Config: c, client: client, lanes: map[*redis.Client]*lane{}}
}

// Key returns the name of a key in format 1. Every later release must read what is stored under it.
func (c Config) Key(kind, name string) string { return c.Prefix + ":v1:" + kind + ":" + name }

// Millis returns d in whole milliseconds, rounded up so that nothing expires early.
func Millis(d time.Duration) int64 { return int64((d-1)/time.Millisecond) + 1 }
