package testkit

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A Relay stands between clients and a TCP server on loopback, and fails as a network does. It lasts for one test.
type Relay struct {
	Addr string
	// Mute, while set, swallows what the server sends.
	Mute atomic.Bool
	// LoseReply, once set, closes the next connection on which the server sends, in place of passing that on.
	LoseReply atomic.Bool
	// Delay is how long each piece that the server sends is held back, in nanoseconds.
	Delay atomic.Int64
	// LoseCommit, once set, is LoseReply for the answer to the next COMMIT that a PostgreSQL client sends by itself.
	LoseCommit atomic.Bool
	// LostCommits counts the answers that LoseCommit has cost.
	LostCommits atomic.Int64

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
	commits := &commitWatch{relay: r}
	go func() {
		defer server.Close()
		_, _ = io.Copy(server, io.TeeReader(client, commits)) // however it ends, the connection is over
	}()
	for buf := make([]byte, 32<<10); err == nil; {
		var n int
		n, err = server.Read(buf)
		if err != nil || r.LoseReply.Swap(false) {
			return
		}
		if commits.doomed.Load() {
			r.LostCommits.Add(1)
			return
		}
		time.Sleep(time.Duration(r.Delay.Load()))
		if !r.Mute.Load() {
			_, err = client.Write(buf[:n])
		}
	}
}

// A commitWatch reads what one client sends, before the server gets it.
type commitWatch struct {
	relay  *Relay
	doomed atomic.Bool // the server's next answer is to be lost
}

// commitMessage is COMMIT as pgx sends it: the type of a simple query, its length and its text.
const commitMessage = "Q\x00\x00\x00\x0bcommit\x00"

func (w *commitWatch) Write(sent []byte) (int, error) {
	if string(sent) == commitMessage && w.relay.LoseCommit.Swap(false) {
		w.doomed.Store(true)
	}
	return len(sent), nil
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
