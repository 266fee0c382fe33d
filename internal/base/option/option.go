// Package option applies the options of every public package, so that they all behave alike.
package option

// Apply calls each option on target, in order. It skips a nil one, so a caller may choose an option by a condition.
func Apply[T any, O ~func(T)](target T, opts []O) {
	for _, opt := range opts {
		if opt != nil {
			opt(target)
		}
	}
}
