package engine

import "time"

// Limits bound what one caller can make a router hold. See the options of package router.
type Limits struct {
	MaxMessage   int64
	MaxDepth     int
	MaxFaults    int
	MaxCalls     int
	MaxUnsent    int
	StallTimeout time.Duration
	PingTimeout  time.Duration
}
