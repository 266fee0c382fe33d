package testkit

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// A Relay stands between clients and a TCP server on loopback, and fails as a network does. It lasts for one test.
type Relay struct {
	Addr string
	// Mute, while set, swallows what the server sends.
	Mute atomic.Bool
	// LoseReply, once set, closes the next connection on which the server sends, in place of passing that on.
	LoseReply atomic.Bool

	mu    sync.Mutex
	conns map[net.Conn]bool
}

// StartRelay returns a relay to the server at target.
func StartRelay(t testing.TB, target string) *Relay {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	r := &Relay{Addr: listener.Addr().String(), conns: map[net.Conn]bool{}}
	var accepting, serving sync.WaitGroup
	accepting.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			r.mu.Lock()
			r.conns[client] = true
			r.mu.Unlock()
			serving.Go(func() { r.serve(client, target) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		accepting.Wait()
		r.Cut()
		serving.Wait()
	})
	return r
}

func (r *Relay) serve(client net.Conn, target string) {
	defer client.Close()
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	go func() {
		defer server.Close()
		_, _ = io.Copy(server, client) // however it ends, the connection is over
	}()
	for buf := make([]byte, 32<<10); err == nil; {
		var n int
		if n, err = server.Read(buf); err != nil || r.LoseReply.Swap(false) {
			return
		}
		if !r.Mute.Load() {
			_, err = client.Write(buf[:n])
		}
	}
}

// Cut closes every connection. New ones are still accepted.
func (r *Relay) Cut() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for conn := range r.conns {
		conn.Close()
	}
	clear(r.conns)
}
