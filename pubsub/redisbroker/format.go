package redisbroker

import (
	"cmp"
	"crypto/sha256"
	_ "embed" // for the script
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/treerpc/treerpc/internal/redisrun"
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
	// A log outlives its last subscriber by its age, whenever it was touched.
	ttl := age + redisrun.Millis(3*touchEvery*b.sweep)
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

func parsePosition(seq, tag string) (pubsub.Position, error) {
	seqNumber, seqErr := strconv.ParseUint(seq, 10, 64)
	tagNumber, tagErr := strconv.ParseUint(tag, 16, 64)
	if err := cmp.Or(seqErr, tagErr); err != nil {
		return pubsub.Position{}, fmt.Errorf("a log in Redis is damaged: %w", err)
	}
	return pubsub.Position{Seq: seqNumber, Tag: tagNumber}, nil
}

// parsePage reads the reply to a read. Redis says nothing of
// missing entries, so each must prove that it follows the last.
func parsePage(reply []string, after pubsub.Position) (entries []pubsub.Entry, more bool, err error) {
	head, err := parseHead(reply[0])
	if err != nil {
		return nil, false, err
	}
	for fields := range slices.Chunk(reply[1:], 4) {
		id := fields[0]
		prev := fields[1]
		tag := fields[2]
		data := fields[3]
		at, err := parsePosition(strings.TrimSuffix(id, "-0"), tag)
		if err != nil {
			return nil, false, err
		}
		if at.Seq != after.Seq+1 || prev != fmt.Sprintf("%016x", after.Tag) {
			break
		}
		entries = append(entries, pubsub.Entry{Position: at, Data: []byte(data)})
		after = at
	}
	more = after != head
	if more && len(entries) == 0 {
		return nil, false, pubsub.ErrLost
	}
	return entries, more, nil
}

// parseAnnouncement reads a message on a log's channel. One that brings its entries has the form
//
//	1 SEQ TAG {TAG LENGTH DATA}
//
// with single spaces: the format's number, the position before the entries, and each entry. Any other message
// gives no entries, and only says that the log has grown. The empty one comes with a large publish, or from
// a release whose announcements have no entries.
func parseAnnouncement(message string) (after pubsub.Position, entries []pubsub.Entry) {
	rest, ok := strings.CutPrefix(message, "1 ")
	if !ok {
		return pubsub.Position{}, nil
	}
	word := func() (text string) {
		text, rest, _ = strings.Cut(rest, " ")
		return text
	}
	seq := word()
	after, err := parsePosition(seq, word())
	if err != nil {
		return pubsub.Position{}, nil
	}
	for rest != "" {
		tag, tagErr := strconv.ParseUint(word(), 16, 64)
		length, lengthErr := strconv.Atoi(word())
		if tagErr != nil || lengthErr != nil || length < 0 || length > len(rest) {
			return pubsub.Position{}, nil
		}
		at := pubsub.Position{Seq: after.Seq + uint64(len(entries)) + 1, Tag: tag}
		entries = append(entries, pubsub.Entry{Position: at, Data: []byte(rest[:length])})
		rest = strings.TrimPrefix(rest[length:], " ")
	}
	return after, entries
}
