package fleettest_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/fleettest"
	"github.com/treerpc/treerpc/internal/test/testkit"
	"github.com/treerpc/treerpc/postgres"
)

// A ledger is three processes of the command ledger, each of which reaches PostgreSQL through a relay of its own.
type ledger struct {
	t      *testing.T
	server *testkit.Postgres
	url    string
	fleet  []*fleettest.Instance
	relays []*testkit.Relay
}

type ledgerEntry struct {
	ID   int64
	Text string
}

func startLedger(t *testing.T) *ledger {
	l := &ledger{t: t, server: testkit.StartPostgres(t)}
	l.url = l.server.NewDatabase(t)
	for _, script := range postgres.Migrations() {
		l.exec(script)
	}
	l.exec("create table accounts as select n::text as name from generate_series(0, $1::int - 1) n", ledgerAccounts)
	l.exec("create table entries (id bigint generated always as identity, account text, text text)")

	program := filepath.Join(t.TempDir(), "ledger")
	output, err := exec.Command("go", "build", "-o", program, "./ledger").CombinedOutput()
	require.NoError(t, err, "%s", output)
	for range 3 {
		relay := testkit.StartRelay(t, l.server.Addr)
		l.relays = append(l.relays, relay)
		l.fleet = append(l.fleet, fleettest.Start(t, program, l.server.Via(relay.Addr, l.url)))
	}
	return l
}

// connect returns a new connection, since the faults end all old ones.
func (l *ledger) connect() *pgx.Conn {
	conn, err := pgx.Connect(l.t.Context(), l.url+"&default_query_exec_mode=simple_protocol")
	require.NoError(l.t, err)
	return conn
}

func (l *ledger) exec(sql string, args ...any) {
	conn := l.connect()
	defer conn.Close(l.t.Context())
	_, err := conn.Exec(l.t.Context(), sql, args...)
	require.NoError(l.t, err)
}

// rows returns an account's entries in the order of their ids, without the one that ends its history.
func (l *ledger) rows(account int) []ledgerEntry {
	conn := l.connect()
	defer conn.Close(l.t.Context())
	const sql = "select id, text from entries where account = $1 and text <> $2 order by id"
	rows, err := conn.Query(l.t.Context(), sql, fmt.Sprint(account), lastText)
	require.NoError(l.t, err)
	entries, err := pgx.CollectRows(rows, pgx.RowToStructByPos[ledgerEntry])
	require.NoError(l.t, err)
	return entries
}

func (l *ledger) lostCommits() (lost int64) {
	for _, relay := range l.relays {
		lost += relay.LostCommits.Load()
	}
	return lost
}

var ledgerFaults = []struct {
	name  string
	cause func(l *ledger, victim int)
}{
	{name: "kills", cause: func(l *ledger, victim int) { l.fleet[victim].Restart(os.Kill) }},
	{name: "shutdowns", cause: func(l *ledger, victim int) { l.fleet[victim].Restart(syscall.SIGTERM) }},
	{name: "cuts", cause: func(l *ledger, victim int) { l.relays[victim].Cut() }},
	{name: "lost answers to COMMIT", cause: func(l *ledger, victim int) { l.relays[victim].LoseCommit.Store(true) }},
	{name: "crashes of the database", cause: func(l *ledger, _ int) { l.server.Restart(l.t) }},
	{name: "ends of all backends", cause: func(l *ledger, _ int) {
		l.exec("select pg_terminate_backend(pid) from pg_stat_activity " +
			"where datname = current_database() and pid <> pg_backend_pid()")
	}},
}

// causeFaults causes a fault each time that one is due, and counts them. It
// goes through all kinds in a random order before it repeats one, so a short run meets each.
func (l *ledger) causeFaults(due <-chan struct{}, random *rand.Rand) map[string]int {
	caused := map[string]int{}
	var order []int
	for range due {
		if len(order) == 0 {
			order = random.Perm(len(ledgerFaults))
		}
		fault := ledgerFaults[order[0]]
		order = order[1:]
		fault.cause(l, random.IntN(len(l.fleet)))
		caused[fault.name]++
	}
	return caused
}

// isLocked reports whether an account's writers take turns. On the others, a low id may commit late.
func isLocked(account int) bool { return account%2 == 0 }

// A ledgerWriter is a client that makes one mutation at a time.
type ledgerWriter struct {
	client *http.Client
	fleet  []*fleettest.Instance
	random *rand.Rand

	acked   [ledgerAccounts][]ledgerEntry
	retries int
}

// add repeats a mutation with one key, on any instance, until it is acknowledged.
// No fault may bring about an error other than UNAVAILABLE.
func (w *ledgerWriter) add(ctx context.Context, account int, text string) error {
	const format = `{"path":["add"],"type":"mutation","input":{"account":"%d","text":%q,"locked":%t}}`
	body := fmt.Sprintf(format, account, text, isLocked(account))
	for ; ctx.Err() == nil; time.Sleep(fleettest.Pause) {
		reply, err := w.post(ctx, body, fmt.Sprintf("%d-%x", account, text))
		switch {
		case err != nil || reply.Error.Code == "UNAVAILABLE":
			w.retries++
		case reply.Data.Text == text:
			w.acked[account] = append(w.acked[account], reply.Data)
			return nil
		default:
			return fmt.Errorf("%s was answered with %+v", text, reply)
		}
	}
	return fmt.Errorf("%s was never acknowledged: %w", text, ctx.Err())
}

type ledgerReply struct {
	Data  ledgerEntry
	Error struct{ Code, Message string }
}

func (w *ledgerWriter) post(ctx context.Context, body, key string) (ledgerReply, error) {
	var reply ledgerReply
	to := w.fleet[w.random.IntN(len(w.fleet))]
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, to.URL(), strings.NewReader(body))
	if err != nil {
		return reply, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Idempotency-Key", key)
	response, err := w.client.Do(request)
	if err != nil {
		return reply, err
	}
	defer response.Body.Close()
	err = json.NewDecoder(response.Body).Decode(&reply)
	return reply, err
}
