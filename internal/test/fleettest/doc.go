// Package fleettest tests what instances share: under faults, and from one release to the next.
// Its own tests use Redis. It exports the processes and subscribers that they are made of, for other brokers' tests.
package fleettest
