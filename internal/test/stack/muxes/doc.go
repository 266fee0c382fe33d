// Package muxes tests sockets, streams and files inside chi, Gin and Echo, and behind their usual middleware.
package muxes
