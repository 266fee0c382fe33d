package core

import (
	"fmt"
	"runtime/debug"
)

// A Panic is a recovered panic.
type Panic struct {
	Value any
	Stack []byte
}

func (p *Panic) Error() string { return fmt.Sprint("panic: ", p.Value) }

// Recover turns a panic into a *Panic in *err. Defer it directly.
func Recover(err *error) {
	if p := recover(); p != nil {
		*err = &Panic{Value: p, Stack: debug.Stack()}
	}
}
