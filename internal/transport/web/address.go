package web

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/treerpc/treerpc/internal/engine"
)

// ClientAddr returns the address of r's sender: the peer's, or what trusted proxies say lies behind them.
func ClientAddr(e *engine.Engine, r *http.Request) netip.Addr {
	addr := ParseAddr(r.RemoteAddr)
	unixProxy := e.TrustUnix && !addr.IsValid()
	if !trusted(e, addr) && !unixProxy {
		return addr
	}
	for _, line := range slices.Backward(r.Header[e.ProxyHeader]) {
		for line != "" {
			comma := strings.LastIndexByte(line, ',')
			hop := line[comma+1:]
			line = line[:max(comma, 0)]
			if e.ProxyHeader == "Forwarded" {
				hop = forwardedFor(hop)
			}
			behind := ParseAddr(strings.TrimSpace(hop))
			if !behind.IsValid() {
				return addr // what lies further left can't be believed
			}
			addr = behind
			if !trusted(e, addr) {
				return addr
			}
		}
	}
	return addr
}

func trusted(e *engine.Engine, addr netip.Addr) bool {
	return slices.ContainsFunc(e.Proxies, func(network netip.Prefix) bool { return network.Contains(addr) })
}

func forwardedFor(element string) string {
	for pair := range strings.SplitSeq(element, ";") {
		name, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
		if strings.EqualFold(name, "for") {
			return strings.Trim(value, `"`)
		}
	}
	return ""
}

// ParseAddr reads an IP address with or without a port. Anything else is the zero Addr.
func ParseAddr(text string) netip.Addr {
	withPort, err := netip.ParseAddrPort(text)
	addr := withPort.Addr()
	if err != nil {
		addr, _ = netip.ParseAddr(strings.TrimSuffix(strings.TrimPrefix(text, "["), "]"))
	}
	return addr.Unmap().WithZone("")
}
