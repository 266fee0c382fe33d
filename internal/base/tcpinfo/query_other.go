//go:build !linux

package tcpinfo

import "net/netip"

func query(_, _ netip.AddrPort) (Progress, bool) { return Progress{}, false }
