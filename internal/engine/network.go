package engine

import "net/netip"

// Network says which origins and proxies a router trusts. See the options of package router.
type Network struct {
	Origins     map[string]bool // "*" stands for any
	Credentials bool

	ProxyHeader string
	Proxies     []netip.Prefix
	TrustUnix   bool // peers on a Unix socket are proxies
}
