// Package stress holds tests that put the test server, as a process, under load and past its limits.
package stress
