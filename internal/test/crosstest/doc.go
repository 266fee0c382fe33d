// Package crosstest has no code. Its test sends the same calls through every transport,
// and shows that each has the same outcome and passes the same middleware.
package crosstest
