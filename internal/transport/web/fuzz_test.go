package web_test

import (
	"net/http"
	"net/netip"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/transport/web"
)

func FuzzParam(f *testing.F) {
	for _, seed := range []string{`input={"a":"b;c"}`, "a=1&input=%41+%&input=2", "input", "input=%4", "input=%+1%zz", "inpu%74=1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := web.Param(nil, "a=b&input="+url.QueryEscape(text), "input")
		require.True(t, ok)
		require.Equal(t, text, string(got))

		got, ok = web.Param(nil, text, "input")
		if values, err := url.ParseQuery(text); err == nil && ok {
			require.Contains(t, values["input"], string(got))
		}
	})
}

// FuzzForwardingHeaders checks that whatever a client writes before the proxy's entry counts for nothing.
func FuzzForwardingHeaders(f *testing.F) {
	for _, seed := range []string{"", "10.0.0.1", `for="`, `for="[::1]:80";by=x,`, ",,", "[fe80::1%eth0]"} {
		f.Add(seed)
	}
	client := netip.MustParseAddr("192.0.2.1")
	f.Fuzz(func(t *testing.T, forged string) {
		for header, entry := range map[string]string{"X-Forwarded-For": "192.0.2.1", "Forwarded": "for=192.0.2.1;proto=https"} {
			e := &engine.Engine{Config: engine.Config{Network: engine.Network{ProxyHeader: header, Proxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}}}}
			via := func(peer string, lines ...string) netip.Addr {
				return web.ClientAddr(e, &http.Request{RemoteAddr: peer, Header: http.Header{header: lines}})
			}
			require.Equal(t, client, via("10.0.0.1:1", forged+", "+entry))
			require.Equal(t, client, via("10.0.0.1:1", forged, entry))
			require.Equal(t, client, via("192.0.2.1:1", forged))
			require.True(t, via("10.0.0.1:1", forged).IsValid())
		}
	})
}
