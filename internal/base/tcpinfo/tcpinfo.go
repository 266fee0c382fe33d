// Package tcpinfo asks the kernel how far the peer of one of this process's TCP connections has got.
//
// A writer can't tell that by itself. The kernel wakes it only once a large part of the send buffer is
// free, which for a slow reader of a buffer of several MiB takes longer than any sensible timeout.
// The connection is named by its addresses, since net/http gives a handler nothing else of it.
package tcpinfo

import (
	"net"
	"net/netip"
)

// Progress is the state of a connection's outgoing bytes.
type Progress struct {
	Taken   uint64 // bytes that the peer has acknowledged since the connection opened
	Pending int    // bytes that were written and are not yet acknowledged
}

// Query returns the progress of the connection between two addresses. It reports false if they
// aren't TCP's, if there is no such connection, or if the system doesn't tell. Only Linux does.
func Query(local, remote net.Addr) (Progress, bool) {
	from := addrPort(local)
	to := addrPort(remote)
	if !from.IsValid() || !to.IsValid() || from.Addr().Is4() != to.Addr().Is4() {
		return Progress{}, false
	}
	return query(from, to)
}

func addrPort(addr net.Addr) netip.AddrPort {
	tcp, ok := addr.(*net.TCPAddr)
	if !ok {
		return netip.AddrPort{}
	}
	both := tcp.AddrPort()
	return netip.AddrPortFrom(both.Addr().Unmap(), both.Port())
}
