package router

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/publicsuffix"
)

// WithOrigins lets pages from other origins, such as "https://app.example", call the router, upload
// to it and open WebSockets to it. By default only its own origin may. "*" allows any, without cookies.
//
// A host may begin with a wildcard for exactly one label, as in "https://*.preview.example". [New]
// refuses one that stands directly on a public suffix such as vercel.app, where anyone can have a site.
func WithOrigins(origins ...string) Option {
	return func(c *config) {
		for _, origin := range origins {
			normal, err := normalOrigin(origin)
			if err != nil {
				c.refuse("WithOrigins: %q %w", origin, err)
				continue
			}
			c.Origins[normal] = true
		}
	}
}

var (
	errNoOrigin = errors.New(`is no origin; write a scheme and host with no path, as in "https://app.example"`)
	errWildcard = errors.New(
		`is no origin; a wildcard stands for the whole first label of a domain name, as in "https://*.preview.example"`)

	// domainName doesn't match an IP address, whose last label begins with a digit.
	domainName = regexp.MustCompile(`^([a-z0-9_-]+\.)*[a-z][a-z0-9-]*$`)
)

// normalOrigin returns an origin as browsers send it.
func normalOrigin(origin string) (string, error) {
	if origin == "*" {
		return origin, nil
	}
	origin = strings.ToLower(origin)
	u, err := url.Parse(origin)
	if err != nil || u.Host == "" || origin != u.Scheme+"://"+u.Host {
		return "", errNoOrigin
	}
	if strings.Contains(origin, "*") {
		if err := checkWildcard(u.Hostname()); err != nil {
			return "", err
		}
	}
	if u.Scheme == "https" && u.Port() == "443" || u.Scheme == "http" && u.Port() == "80" {
		origin = strings.TrimSuffix(origin, ":"+u.Port())
	}
	return origin, nil
}

func checkWildcard(host string) error {
	domain, ok := strings.CutPrefix(host, "*.")
	if !ok || !domainName.MatchString(domain) {
		return errWildcard
	}
	// Asking about a name under the domain also finds the list's own wildcard rules.
	suffix, _ := publicsuffix.PublicSuffix("any-label." + domain)
	if len(suffix) >= len(domain) && domain != "localhost" {
		return fmt.Errorf("would allow anyone's site, since %s is a public suffix; "+
			"list each origin, or put the wildcard on a domain of your own", domain)
	}
	return nil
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
		known := c.ProxyHeader == "X-Forwarded-For" || c.ProxyHeader == "Forwarded"
		if !known || len(proxies) == 0 {
			c.refuse(`WithTrustedProxies takes the header "X-Forwarded-For" or "Forwarded", then the proxies; `+
				"it got %q and %d", header, len(proxies))
		}
		for _, proxy := range proxies {
			c.trust(proxy)
		}
	}
}

func (c *config) trust(proxy string) {
	if proxy == "unix" {
		c.TrustUnix = true
		return
	}
	if network, err := netip.ParsePrefix(proxy); err == nil {
		c.Proxies = append(c.Proxies, network)
		return
	}
	addr, err := netip.ParseAddr(proxy)
	if err != nil {
		c.refuse(`WithTrustedProxies: %q is no address or network, such as "10.0.0.0/8"`, proxy)
		return
	}
	addr = addr.Unmap()
	c.Proxies = append(c.Proxies, netip.PrefixFrom(addr, addr.BitLen()))
}

// WithSubscribeHeaders lists headers, such as "X-Tenant", that a subscribe on a WebSocket may carry, since
// a browser can't set any on the socket itself. Each replaces the upgrade's for that one subscription.
// By default only Authorization can be sent that way. Generated clients send the listed ones.
//
// A repeat of an idempotency key must have the same values for them, apart from tracing headers.
//
// A subscribe's headers come straight from the client, past any proxy, so list only what a client may
// choose freely. [New] refuses those that browsers and well-known proxies vouch for, such as Cookie,
// Origin and X-Forwarded-For, but it can't know one that your own proxy sets.
func WithSubscribeHeaders(names ...string) Option {
	return func(c *config) {
		for _, name := range names {
			switch {
			case !headerName.MatchString(name):
				c.refuse("WithSubscribeHeaders: %q is no header name", name)
			case strings.EqualFold(name, "Authorization"): // it has a member of its own, which is always allowed
			case vouchedFor(name):
				c.refuse("WithSubscribeHeaders: a browser or proxy vouches for %s, so a client must not choose it; "+
					"subscriptions already see the value of the upgrade request", name)
			default:
				c.SubscribeHeaders = append(c.SubscribeHeaders, http.CanonicalHeaderKey(name))
			}
		}
		slices.Sort(c.SubscribeHeaders)
		c.SubscribeHeaders = slices.Compact(c.SubscribeHeaders)
	}
}

var headerName = regexp.MustCompile("^[0-9A-Za-z!#$%&'*+.^_`|~-]+$")

// These name the headers that a page's script can't set, and those in which proxies say who or where the client is.
var (
	vouchedNames = []string{
		"connection", "content-length", "cookie", "cookie2", "host", "keep-alive", "origin", "referer",
		"te", "trailer", "transfer-encoding", "upgrade", "via",
		"client-ip", "fastly-client-ip", "fly-client-ip", "forwarded", "true-client-ip", "x-client-ip",
		"x-cluster-client-ip", "x-real-ip",
	}
	vouchedPrefixes = []string{
		"access-control-", "proxy-", "sec-",
		"cf-", "client-cert", "cloudfront-", "remote-", "ssl-client-", "tailscale-", "x-amzn-", "x-appengine-",
		"x-auth-request-", "x-azure-", "x-client-cert", "x-envoy-", "x-forwarded", "x-goog-", "x-ms-client-principal",
		"x-original-", "x-remote-", "x-ssl-", "x-vercel-",
	}
)

func vouchedFor(name string) bool {
	name = strings.ToLower(name)
	return slices.Contains(vouchedNames, name) ||
		slices.ContainsFunc(vouchedPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}
