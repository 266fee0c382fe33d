package pubsub

import (
	"fmt"
	"strconv"
	"strings"
)

// A Position is a place in a log, just after an entry or at the start. Only a [Broker]
// needs its parts: a [Topic] hands positions out as opaque strings.
type Position struct {
	// Seq counts the entries up to here.
	Seq uint64
	// Tag tells this place from one with the same Seq in another log, or
	// in this log before it was wiped or restored from a backup.
	Tag uint64
}

// String returns the position as clients see it. Clients store these, so every later release must read them.
func (p Position) String() string {
	text := strconv.AppendUint(make([]byte, 0, 40), p.Seq, 10)
	text = append(text, '-')
	return string(strconv.AppendUint(text, p.Tag, 16))
}

// parsePosition reads what [Position.String] writes, and nothing else.
func parsePosition(text string) (Position, error) {
	seq, tag, _ := strings.Cut(text, "-")
	var p Position
	p.Seq, _ = strconv.ParseUint(seq, 10, 64) // a fault in either part fails the comparison
	p.Tag, _ = strconv.ParseUint(tag, 16, 64)
	if p.String() != text {
		return Position{}, fmt.Errorf("%.50q is not a position", text)
	}
	return p, nil
}
