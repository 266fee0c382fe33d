package frame

import (
	"io"
	"time"
)

// chunk is how much of a message must arrive within the stall timeout.
const chunk = 32 << 10

// Paced reads one message that has begun to arrive, and times out if it never finishes.
type Paced struct {
	in    io.Reader
	conn  Conn
	stall time.Duration
	since int // bytes read since the deadline was set
}

// Pace returns a reader of in, whose bytes come from conn. Until Done, the
// peer has stall for each 32 KiB, so a trickle doesn't keep a message going.
func Pace(in io.Reader, conn Conn, stall time.Duration) *Paced {
	p := &Paced{in: in, conn: conn, stall: stall}
	p.renew()
	return p
}

func (p *Paced) renew() {
	p.since = 0
	_ = p.conn.SetReadDeadline(time.Now().Add(p.stall)) // a Conn without deadlines just can't be timed
}

func (p *Paced) Read(b []byte) (int, error) {
	if p.since >= chunk {
		p.renew()
	}
	n, err := p.in.Read(b[:min(len(b), chunk)]) // some readers return only when b is full
	p.since += n
	return n, err
}

// Done lifts the deadline.
func (p *Paced) Done() { _ = p.conn.SetReadDeadline(time.Time{}) }
