package testkit

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

// postgresBin is the environment variable that names the folder of initdb and postgres, to test another release.
const postgresBin = "TREERPC_POSTGRES_BIN"

// A Postgres is a PostgreSQL server on loopback. Its superuser is postgres, and nobody needs a password.
// It doesn't wait for the disk unless it is given the setting "fsync=on".
type Postgres struct {
	Addr string

	bin      string
	settings []string
	daemon   *daemon
}

// StartPostgres starts a server that lasts for one test, or else calls [Skip]. A setting is written "name=value".
// That takes a second or more, so a test that leaves its server running should use [SharedPostgres].
func StartPostgres(t testing.TB, settings ...string) *Postgres {
	t.Helper()
	p, err := startPostgres(t, settings)
	require.NoError(t, err)
	t.Cleanup(p.remove)
	return p
}

var shared struct {
	sync.Mutex
	server *Postgres
}

// SharedPostgres returns the test binary's server, which the first call starts, or else calls [Skip].
// Each test takes a [Postgres.NewDatabase] in it. TestMain must call [StopSharedPostgres].
func SharedPostgres(t testing.TB) *Postgres {
	t.Helper()
	shared.Lock()
	defer shared.Unlock()
	if shared.server == nil {
		server, err := startPostgres(t, nil)
		require.NoError(t, err)
		shared.server = server
	}
	return shared.server
}

// StopSharedPostgres ends the server of [SharedPostgres], if there is one, and removes its files.
func StopSharedPostgres() {
	shared.Lock()
	defer shared.Unlock()
	if shared.server != nil {
		shared.server.remove()
		shared.server = nil
	}
}

// findPostgres returns the folder of the server's programs, or else calls [Skip].
func findPostgres(t testing.TB) string {
	t.Helper()
	if dir := os.Getenv(postgresBin); dir != "" {
		return dir
	}
	if path, err := exec.LookPath("initdb"); err == nil {
		return filepath.Dir(path)
	}
	debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb") // the pattern is well formed
	if len(debian) == 0 {
		Skip(t, "PostgreSQL's initdb on PATH, or its folder in "+postgresBin)
	}
	return filepath.Dir(debian[len(debian)-1])
}

func startPostgres(t testing.TB, settings []string) (*Postgres, error) {
	t.Helper()
	p := &Postgres{bin: findPostgres(t), settings: settings}
	var err error
	p.daemon, err = newDaemon()
	if err != nil {
		return nil, err
	}
	err = p.daemon.run(filepath.Join(p.bin, "initdb"),
		"--pgdata=data", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
	if err != nil {
		p.remove()
		return nil, err
	}
	for range 5 { // another process may take the port first
		p.Addr = FreeAddr(t)
		err = p.start()
		if err == nil {
			return p, nil
		}
	}
	p.remove()
	return nil, err
}

func (p *Postgres) start() error {
	args := []string{"-D", "data", "-p", portOf(p.Addr)}
	defaults := []string{"listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off", "max_connections=200"}
	for _, setting := range append(defaults, p.settings...) {
		args = append(args, "-c", setting)
	}
	const ready, failed = "ready to accept connections", "database system is shut down"
	return p.daemon.start(ready, failed, filepath.Join(p.bin, "postgres"), args...)
}

func (p *Postgres) remove() {
	p.Kill()
	p.daemon.remove()
}

// Kill ends the server without a checkpoint, so that it must recover as from a crash.
func (p *Postgres) Kill() { p.daemon.stop(syscall.SIGQUIT) }

// Restart kills the server if it is running, and starts it on the same address.
func (p *Postgres) Restart(t testing.TB) {
	t.Helper()
	p.Kill()
	require.NoError(t, p.start())
}

// Backup copies the server's files, for which it restarts the server. The function that it
// returns puts the copy back and restarts the server again. It may be called once.
func (p *Postgres) Backup(t testing.TB) (restore func()) {
	t.Helper()
	backup := "backup-" + rand.Text()
	p.Kill()
	require.NoError(t, p.daemon.run("cp", "-Rp", "data", backup))
	p.Restart(t)
	return func() {
		t.Helper()
		p.Kill()
		data := filepath.Join(p.daemon.dir, "data")
		require.NoError(t, os.RemoveAll(data))
		require.NoError(t, os.Rename(filepath.Join(p.daemon.dir, backup), data))
		p.Restart(t)
	}
}

// NewDatabase creates an empty database, which lasts as long as the server, and returns its URL.
func (p *Postgres) NewDatabase(t testing.TB) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, p.url("postgres"))
	require.NoError(t, err)
	name := "test_" + strings.ToLower(rand.Text())
	_, err = conn.Exec(ctx, "CREATE DATABASE "+name)
	require.NoError(t, errors.Join(err, conn.Close(ctx)))
	return p.url(name)
}

// Via returns one of the server's URLs with another address in it, such as a relay's or PgBouncer's.
func (p *Postgres) Via(addr, url string) string { return strings.Replace(url, p.Addr, addr, 1) }

func (p *Postgres) url(database string) string {
	return fmt.Sprintf("postgres://postgres@%s/%s?sslmode=disable", p.Addr, database)
}

// StartPgBouncer starts PgBouncer in transaction mode before all of the server's databases, and returns
// its address. It lasts for one test. Where the program is missing it calls [Skip].
func (p *Postgres) StartPgBouncer(t testing.TB) string {
	t.Helper()
	program := "/usr/sbin/pgbouncer" // Debian's folder, which is on root's PATH alone
	if _, err := os.Stat(program); err != nil {
		program = Program(t, "pgbouncer")
	}
	bouncer, err := newDaemon()
	require.NoError(t, err)
	t.Cleanup(func() {
		bouncer.stop(syscall.SIGKILL)
		bouncer.remove()
	})
	for range 5 { // another process may take the port first
		addr := FreeAddr(t)
		config := fmt.Sprintf(pgBouncerConfig, portOf(p.Addr), portOf(addr))
		require.NoError(t, os.WriteFile(filepath.Join(bouncer.dir, "pgbouncer.ini"), []byte(config), 0o644))
		err = bouncer.start("process up", "FATAL", program, "pgbouncer.ini")
		if err == nil {
			return addr
		}
	}
	t.Fatal(err)
	return ""
}

// pgBouncerConfig takes the server's port and its own. With server_round_robin, a client's
// transactions go to different sessions even when the pool is idle, as they do in production.
const pgBouncerConfig = `
[databases]
* = host=127.0.0.1 port=%s user=postgres

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
server_round_robin = 1
log_connections = 0
log_disconnections = 0
`
