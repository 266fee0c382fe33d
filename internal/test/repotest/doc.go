// Package repotest holds tests of the repository as a whole: its import directions, what programs link, and its docs.
package repotest
