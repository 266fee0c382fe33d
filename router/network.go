package router

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// WithOrigins lets pages from other origins, such as "https://app.example", call the router
// and open WebSockets to it. By default only its own origin may. "*" allows any, without cookies.
func WithOrigins(origins ...string) Option {
	return func(c *config) {
		for _, origin := range origins {
			origin = strings.ToLower(origin)
			u, err := url.Parse(origin)
			if origin != "*" && (err != nil || u.Host == "" || origin != u.Scheme+"://"+u.Host || strings.Contains(origin, "*")) {
				c.refuse(`WithOrigins: %q is no origin; write a scheme and host with no path or wildcard, as in "https://app.example"`, origin)
				continue
			}
			if u.Scheme == "https" && u.Port() == "443" || u.Scheme == "http" && u.Port() == "80" {
				origin = strings.TrimSuffix(origin, ":"+u.Port()) // as browsers send it
			}
			c.Origins[origin] = true
		}
	}
}

// WithCredentials lets the origins of [WithOrigins] send cookies. By default their
// pages can't, over HTTP or on a WebSocket. It can't be combined with "*".
func WithCredentials() Option {
	return func(c *config) { c.Credentials = true }
}

// WithTrustedProxies takes the client's address from a header, when the request comes through the listed
// proxies. By default no header is believed. Name the one that your proxies write, "X-Forwarded-For" or
// "Forwarded": a client can forge the other. It is read from the right, up to the first address that is no proxy.
//
// A proxy is an address, a network such as "10.0.0.0/8", or "unix" for any peer on a Unix socket.
func WithTrustedProxies(header string, proxies ...string) Option {
	return func(c *config) {
		c.ProxyHeader = http.CanonicalHeaderKey(header)
		if c.ProxyHeader != "X-Forwarded-For" && c.ProxyHeader != "Forwarded" || len(proxies) == 0 {
			c.refuse(`WithTrustedProxies takes the header "X-Forwarded-For" or "Forwarded", then the proxies; it got %q and %d`, header, len(proxies))
		}
		for _, proxy := range proxies {
			if network, err := netip.ParsePrefix(proxy); err == nil {
				c.Proxies = append(c.Proxies, network)
			} else if addr, err := netip.ParseAddr(proxy); err == nil {
				c.Proxies = append(c.Proxies, netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen()))
			} else if proxy == "unix" {
				c.TrustUnix = true
			} else {
				c.refuse(`WithTrustedProxies: %q is no address or network, such as "10.0.0.0/8"`, proxy)
			}
		}
	}
}
