package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestVerifyRefusesAServerThatCheats(t *testing.T) {
	tests := []struct{ name, reply, want string }{
		{"another result", `{"count":20,"total":1}`, "should carry"},
		{"no validation", `{"total":1995,"count":20}`, "is not refused"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				_, _ = io.Copy(io.Discard, r.Body)
				fmt.Fprint(w, tt.reply)
			}))
			defer server.Close()
			p := process{program: byHand, addr: server.Listener.Addr().String()}
			assert.ErrorContains(t, p.verify(ordersPlace), tt.want)
		})
	}
}

func TestAnEventIs100Bytes(t *testing.T) { assert.Len(t, event, 100) }

func TestARatioComparesSamplesOfOneRound(t *testing.T) {
	samples := []sample{{round: 0, cost: 2}, {round: 2, cost: 20}, {round: 3, cost: 3}}
	baseline := []sample{{round: 0, cost: 1}, {round: 1, cost: 40}, {round: 2, cost: 10}, {round: 3, cost: 30}}
	s := summarize(entry{name: "treerpc"}, samples, baseline)
	assert.Equal(t, 2.0, s.ratio, "the ratio of the medians would be 0.3")
	assert.Equal(t, 3.0, s.cost)
}

func TestAPeersRoundsAreSpreadOverTheRun(t *testing.T) {
	c := contest{entries: []entry{{name: "floor"}, {name: "treerpc", target: 1.4}, {name: "peer"}}}
	roundsOf := func(i, rounds int) (taken []int) {
		for round := range rounds {
			if c.takesPart(i, round, rounds) {
				taken = append(taken, round)
			}
		}
		return taken
	}
	assert.Len(t, roundsOf(0, 201), 201)
	assert.Len(t, roundsOf(1, 201), 201)
	assert.Equal(t, []int{0, 14, 27, 41, 54, 67, 81, 94, 108, 121, 134, 148, 161, 175, 188}, roundsOf(2, 201))
	assert.Equal(t, []int{0, 1, 2}, roundsOf(2, 3))
}

func TestAStallIsChargedToEveryStepThatItDelays(t *testing.T) {
	var latencies []time.Duration
	require.NoError(t, pace(2, time.Millisecond, func(start time.Time) error {
		if latencies == nil {
			time.Sleep(20 * time.Millisecond)
		}
		latencies = append(latencies, time.Since(start))
		return nil
	}))
	assert.GreaterOrEqual(t, latencies[1], 19*time.Millisecond)
}

func TestTheDocsGetTheResultsOnceAndSayWhatIsMissed(t *testing.T) {
	outcomes := []outcome{{
		contest{title: "memory", table: memoryTable},
		[]score{{name: "centrifuge", cost: 10, ratio: 1}, {name: "treerpc", cost: 10, ratio: 1, target: 0.8, rounds: 51}},
	}}
	dir := t.TempDir()
	page := filepath.Join(dir, "performance.md")
	require.NoError(t, os.WriteFile(page, []byte("before\n"+beginResults+"stale"+endResults+"\nafter"), 0o644))
	require.NoError(t, writeDocs(dir, markdown(outcomes), chart(outcomes)))

	text, err := os.ReadFile(page)
	require.NoError(t, err)
	assert.Regexp(t, `(?s)^before\n.*\| memory \| treerpc \| 51 \| 1.00 × centrifuge \| 0.80 \| \*\*no\*\*, 25.0% over \|.*\nafter$`, string(text))
	assert.NotContains(t, string(text), "stale")
	assert.FileExists(t, filepath.Join(dir, "images", "performance.svg"))
}
