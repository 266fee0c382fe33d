// Package goroutine prepares the goroutines that run calls.
package goroutine

import "runtime"

// GrowStack gives a new goroutine the 8 KiB of stack that a call needs. Call it first, while there is next
// to nothing to move: a stack that grows in mid-call is copied frame by frame, perhaps more than once.
//
//go:noinline
func GrowStack() {
	var room [5 << 10]byte
	runtime.KeepAlive(&room)
}
