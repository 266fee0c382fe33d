package engine

import (
	"math"
	"time"
)

// Limits bound what one caller can make a router hold. See the options of package router.
type Limits struct {
	MaxMessage   int64
	MaxDecoded   int64 // zero unless an option has set it; read it through DecodedLimit
	MaxDepth     int
	MaxFaults    int
	MaxCalls     int
	MaxUnsent    int
	StallTimeout time.Duration
	PingTimeout  time.Duration

	DetachedSockets bool // a socket's HTTP handler returns as soon as the socket is open
}

// DecodedLimit returns how many bytes of memory one input may take once it is decoded.
func (l *Limits) DecodedLimit() int64 {
	if l.MaxDecoded > 0 {
		return l.MaxDecoded
	}
	return l.messages(16)
}

// InputBudget returns how many bytes of input the calls of one connection may hold together.
func (l *Limits) InputBudget() int64 { return l.messages(4) }

// messages returns the size of n of the largest messages. It doesn't overflow for a limit that stands for none.
func (l *Limits) messages(n int64) int64 {
	return n * min(l.MaxMessage, math.MaxInt64/(2*n))
}
