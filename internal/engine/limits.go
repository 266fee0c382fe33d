package engine

import (
	"math"
	"time"

	"github.com/treerpc/treerpc/internal/base/sampled"
)

// Limits bound what one caller can make a router hold. See the options of package router.
type Limits struct {
	MaxMessage   int64
	MaxDecoded   int64 // zero unless an option has set it; read it through DecodedLimit
	MaxDepth     int
	MaxFaults    int
	MaxCalls     int
	MaxUnsent    int // zero unless an option has set it; read it through UnsentLimit
	StallTimeout time.Duration
	PingTimeout  time.Duration

	DetachedSockets bool // a socket's HTTP handler returns as soon as the socket is open
	Warnings        *Warnings
}

// Warnings limits the log lines that any client can make a transport repeat.
type Warnings struct {
	Origin sampled.Warning // a socket or upload came from an unlisted origin
	Hijack sampled.Warning // HTTP middleware keeps sockets from opening
	Flush  sampled.Warning // HTTP middleware keeps streams from flowing
	Disk   sampled.Warning // the temporary folder can't take a batch's results
}

// DecodedLimit returns how many bytes of memory one input may take once it is decoded.
func (l *Limits) DecodedLimit() int64 {
	if l.MaxDecoded > 0 {
		return l.MaxDecoded
	}
	return l.messages(16)
}

// UnsentLimit returns how many bytes may be unsent on one connection before its calls wait.
// By default it follows a small limit on messages, down to the size of an efficient write.
func (l *Limits) UnsentLimit() int {
	if l.MaxUnsent > 0 {
		return l.MaxUnsent
	}
	return int(min(max(l.MaxMessage, 32<<10), 1<<20))
}

// InputBudget returns how many bytes of input the calls of one connection may hold together.
func (l *Limits) InputBudget() int64 { return l.messages(4) }

// CollectedLimit returns how many bytes of results a batch that is answered in one piece keeps in memory.
func (l *Limits) CollectedLimit() int64 { return max(l.MaxMessage, int64(l.UnsentLimit())) }

// messages returns the size of n of the largest messages. It doesn't overflow for a limit that stands for none.
func (l *Limits) messages(n int64) int64 {
	return n * min(l.MaxMessage, math.MaxInt64/(2*n))
}
