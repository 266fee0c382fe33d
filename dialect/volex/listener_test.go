package volex_test

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/dialect/volex"
	"github.com/treerpc/treerpc/dialect/volex/volexclient"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/internal/testserver/api"
	"github.com/treerpc/treerpc/procedure"
	"github.com/treerpc/treerpc/router"
)

func TestEveryKindOfSocket(t *testing.T) {
	s := serve(t, router.Must(router.Tree{
		"addr": procedure.Query(procedure.New(), func(ctx context.Context, _ procedure.None) (string, error) {
			return procedure.CallOf(ctx).ClientAddr().String(), nil
		}),
	}), map[uint64]string{1<<32 - 1: "addr"})
	secure := httptest.NewUnstartedServer(s.server)
	secure.EnableHTTP2 = true
	secure.StartTLS()
	defer secure.Close()
	trusting := []volexclient.Option{volexclient.WithTLS(secure.Client().Transport.(*http.Transport).TLSClientConfig)}

	for _, tt := range []struct {
		address, want string
		opts          []volexclient.Option
	}{
		{"tcp://" + s.tcp, "127.0.0.1", nil},
		{"unix://" + s.accept(listen(t, "unix", filepath.Join(t.TempDir(), "s"))), "invalid IP", nil},
		{"tls://" + s.accept(tls.NewListener(listen(t, "tcp", "127.0.0.1:0"), secure.TLS)), "127.0.0.1", trusting},
		{"ws" + s.url[len("http"):], "127.0.0.1", nil},
		{"ws" + secure.URL[len("http"):], "127.0.0.1", trusting},
	} {
		addr, err := volexclient.Call[string](t.Context(), newClient(t, tt.address, tt.opts...), 1<<32-1, nil)
		require.NoError(t, err, tt.address)
		assert.Equal(t, tt.want, addr, tt.address)
	}
}

func TestConnHeadersSignInFromACertificate(t *testing.T) {
	certified := httptest.NewTLSServer(nil) // for its certificate
	certified.Close()
	serverConfig, anonymous := certified.TLS.Clone(), certified.Client().Transport.(*http.Transport).TLSClientConfig
	serverConfig.ClientAuth = tls.RequestClientCert
	known := anonymous.Clone()
	known.Certificates = serverConfig.Certificates

	var asked atomic.Int32
	var log testkit.Log
	s := serve(t, testRouter(t, router.WithLogger(zerolog.New(&log))), api.VolexMethods,
		volex.WithConnHeaders(func(conn net.Conn) (http.Header, error) {
			asked.Add(1)
			if len(conn.(*tls.Conn).ConnectionState().PeerCertificates) == 0 { // panics on plain TCP
				return nil, errors.New("no certificate")
			}
			return http.Header{"Authorization": {"Bearer admin-token"}}, nil
		}))
	address := "tls://" + s.accept(tls.NewListener(listen(t, "tcp", "127.0.0.1:0"), serverConfig))

	for want, refused := range map[string]*volexclient.Client{
		"no certificate": newClient(t, address, volexclient.WithTLS(anonymous)),
		`"stack":`:       newClient(t, "tcp://"+s.tcp),
	} {
		_, err := volexclient.Call[api.Text](t.Context(), refused, textEcho, api.Text{})
		require.ErrorContains(t, err, "UNAVAILABLE")
		assert.Contains(t, log.String(), want)
	}
	c := newClient(t, address, volexclient.WithTLS(known))
	for range 2 {
		me, err := volexclient.Call[api.Account](t.Context(), c, accountMe, nil)
		require.NoError(t, err)
		assert.Equal(t, "admin", me.Name)
	}
	assert.EqualValues(t, 3, asked.Load(), "once for each connection")
}

func TestASilentTLSPeerIsDropped(t *testing.T) {
	for name, stall := range map[string]time.Duration{"by the timeout": 100 * time.Millisecond, "by shutdown": time.Hour} {
		t.Run(name, func(t *testing.T) {
			s := testSite(t, router.WithStallTimeout(stall))
			s.tcp = s.accept(tls.NewListener(listen(t, "tcp", "127.0.0.1:0"), &tls.Config{}))
			silent := s.dialTCP(t)
			if stall == time.Hour {
				_, _ = volexclient.Call[bool](t.Context(), newClient(t, "tcp://"+s.tcp), 1, nil) // accepted after the silent one
				require.NoError(t, s.shutdown())
			}
			_, err := silent.read()
			require.Error(t, err)
			assert.NotErrorIs(t, err, os.ErrDeadlineExceeded)
		})
	}
}

// A shortListener runs out of files for its first few connections.
type shortListener struct {
	net.Listener
	failures int
}

func (l *shortListener) Accept() (net.Conn, error) {
	if l.failures--; l.failures >= 0 {
		return nil, &net.OpError{Op: "accept", Err: os.NewSyscallError("accept", syscall.EMFILE)}
	}
	return l.Listener.Accept()
}

func TestServe(t *testing.T) {
	s := testSite(t)
	listener := listen(t, "tcp", "127.0.0.1:0")
	served := make(chan error, 1)
	go func() { served <- s.server.Serve(&shortListener{listener, 3}) }()
	s.tcp = listener.Addr().String()
	p := s.dialTCP(t)
	p.expectQuiet()

	require.NoError(t, listener.Close())
	require.ErrorIs(t, testkit.Receive(t, served), net.ErrClosed)
	p.expectQuiet()
	require.NoError(t, p.drop())

	require.NoError(t, s.shutdown())
	late := listen(t, "tcp", "127.0.0.1:0")
	require.NoError(t, s.server.Serve(late))
	assert.ErrorIs(t, late.Close(), net.ErrClosed)
}
