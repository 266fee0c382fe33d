// Package fleettest tests what instances share through Redis: under faults, and from one release to the next.
package fleettest
