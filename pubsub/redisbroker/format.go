package redisbroker

import (
	"crypto/sha256"
	_ "embed" // for the script
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/base/redisrun"
	"github.com/treerpc/treerpc/pubsub"
)

//go:embed log.lua
var source string

var script = redisrun.NewScript(source)

// name returns a log's channel, which its keys start with. The braces keep those in one Cluster slot.
func (b *broker) name(log pubsub.Log) string {
	return b.Key("topic", "{"+escape(log.Topic)+":"+escape(log.Key)+"}")
}

func keysOf(name string) []string { return []string{name + ":head", name + ":log"} }

// escape makes text safe within a key. Callers may choose it, so long text is hashed.
func escape(text string) string {
	if len(text) > 128 {
		return fmt.Sprintf("#%x", sha256.Sum256([]byte(text)))
	}
	return url.QueryEscape(text)
}

// args returns what every operation of the script starts with.
func (b *broker) args(operation string, log pubsub.Log) []any {
	r := log.Retention
	age := redisrun.Millis(r.Age)
	ttl := age + redisrun.Millis(3*touchEvery*b.sweep) // a log outlives its last subscriber by its age, whenever it was touched
	return []any{operation, r.Events, r.Bytes, age, ttl}
}

// parseHead reads SEQ-TAG. The empty string stands for a log that doesn't exist.
func parseHead(text string) (pubsub.Position, error) {
	if text == "" {
		return pubsub.Position{}, pubsub.ErrLost
	}
	seq, tag, _ := strings.Cut(text, "-")
	return parsePosition(seq, tag)
}

func parsePosition(seq, tag string) (p pubsub.Position, err error) {
	if p.Seq, err = strconv.ParseUint(seq, 10, 64); err == nil {
		p.Tag, err = strconv.ParseUint(tag, 16, 64)
	}
	if err != nil {
		return p, fmt.Errorf("a log in Redis is damaged: %w", err)
	}
	return p, nil
}

// parsePage reads the reply to a read. Redis says nothing of missing entries, so each must prove that it follows the last.
func parsePage(reply []string, after pubsub.Position) (entries []pubsub.Entry, more bool, err error) {
	head, err := parseHead(reply[0])
	if err != nil {
		return nil, false, err
	}
	for fields := range slices.Chunk(reply[1:], 4) {
		id, prev, tag, data := fields[0], fields[1], fields[2], fields[3]
		at, err := parsePosition(strings.TrimSuffix(id, "-0"), tag)
		if err != nil {
			return nil, false, err
		}
		if at.Seq != after.Seq+1 || prev != fmt.Sprintf("%016x", after.Tag) {
			break
		}
		entries, after = append(entries, pubsub.Entry{Position: at, Data: []byte(data)}), at
	}
	if more = after != head; more && len(entries) == 0 {
		return nil, false, pubsub.ErrLost
	}
	return entries, more, nil
}
