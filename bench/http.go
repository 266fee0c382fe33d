package main

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"net/http"
	"time"

	"golang.org/x/sys/unix"
)

// patience bounds every wait for a server.
const patience = time.Minute

// A request is the bytes of an HTTP/1.1 request, made once so that sending it costs the load generator little.
type request []byte

const commonHeaders = " HTTP/1.1\r\nHost: localhost\r\nUser-Agent: bench\r\nAccept: */*\r\n"

func get(target string) request { return request("GET " + target + commonHeaders + "\r\n") }

func post(target, body string) request {
	return fmt.Appendf(nil, "POST %s%sContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", target, commonHeaders, len(body), body)
}

// signed returns the request with a bearer token, unless that is empty.
func (r request) signed(token string) request {
	if token == "" {
		return r
	}
	return bytes.Replace(r, []byte(commonHeaders), []byte(commonHeaders+"Authorization: Bearer "+token+"\r\n"), 1)
}

// A statusError is a reply that isn't 200.
type statusError struct {
	status int
	body   string
}

func (e statusError) Error() string { return fmt.Sprintf("status %d: %.200s", e.status, e.body) }

// A caller is one connection that is kept alive.
type caller struct {
	net.Conn
	reader *bufio.Reader
	body   bytes.Buffer
}

func (p *process) dial() (*caller, error) {
	conn, err := net.Dial("tcp", p.addr)
	if err != nil {
		return nil, err
	}
	return &caller{Conn: conn, reader: bufio.NewReaderSize(conn, 32<<10)}, conn.SetDeadline(time.Now().Add(patience))
}

// do returns the reply's body, which is good until the next call.
func (c *caller) do(r request) ([]byte, error) {
	if _, err := c.Write(r); err != nil {
		return nil, err
	}
	reply, err := http.ReadResponse(c.reader, nil)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	c.body.Reset()
	if _, err = c.body.ReadFrom(reply.Body); err == nil && reply.StatusCode != http.StatusOK {
		err = statusError{reply.StatusCode, c.body.String()}
	}
	return c.body.Bytes(), err
}

// once sends a request on a connection of its own.
func (p *process) once(r request) ([]byte, error) {
	c, err := p.dial()
	if err != nil {
		return nil, err
	}
	defer c.Close()
	return c.do(r)
}

// pace runs step n times on a fixed schedule. It passes the time from which latency counts:
// when the step was due if the last one overran, so that a stall is charged to all that it delayed.
func pace(n int, interval time.Duration, step func(start time.Time) error) error {
	for due := time.Now(); n > 0; n, due = n-1, due.Add(interval) {
		start := due
		for wait := time.Until(due); wait > 0; wait = time.Until(due) {
			nap(wait)
			start = time.Now()
		}
		if err := step(start); err != nil {
			return err
		}
	}
	return nil
}

// nap sleeps for up to d. time.Sleep may oversleep by a millisecond, which is a whole interval.
func nap(d time.Duration) {
	timeout := unix.NsecToTimeval(d.Nanoseconds())
	_, _ = unix.Select(0, nil, nil, nil, &timeout) // a signal only ends it early
}
