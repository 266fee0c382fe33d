package engine

import "net/netip"

// Network says which origins, proxies and headers a router trusts. See the options of package router.
type Network struct {
	// Origins are in lower case, without a default port. "*" stands
	// for any, and a host's first label may be "*" for any one label.
	Origins     map[string]bool
	Credentials bool

	ProxyHeader string
	Proxies     []netip.Prefix
	TrustUnix   bool // peers on a Unix socket are proxies

	SubscribeHeaders []string // what a subscribe may carry besides Authorization; canonical and sorted
}
