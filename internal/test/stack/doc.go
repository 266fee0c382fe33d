// Package stack tests treerpc inside other people's code: muxes, middleware and types.
// It is a module of its own, so that those libraries stay out of treerpc's go.mod.
package stack
