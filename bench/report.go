package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A table holds the contests that share a unit.
type table struct{ heading, unit string }

var (
	callTable   = table{"Calls", "CPU µs a call"}
	batchTable  = table{"Batches of 10", "CPU µs a call"}
	liveTable   = table{"One edit to a live list of 1,000 rows", "CPU µs an edit"}
	eventTable  = table{"Fan-out of 100-byte events", "CPU µs a delivery"}
	memoryTable = table{"Memory", "KiB a connection"}
	growthTable = table{"More subscribers, procedures and cores", "CPU µs a call or delivery"}
	relayTable  = table{"From publish to delivery", "Median µs"}
)

// markdown returns the targets, and then a table for each kind of contest.
func markdown(outcomes []outcome) string {
	var text strings.Builder
	targets := [][]string{{"Workload", "Server", "Rounds", "Measured", "Target", "Met"}}
	for _, o := range outcomes {
		for _, s := range o.scores {
			if s.target == 0 {
				continue
			}
			met := "yes"
			if over := s.ratio/s.target - 1; over > 0 {
				met = fmt.Sprintf("**no**, %.1f%% over", 100*over)
			}
			measured := ratio(s.ratio) + " × " + o.scores[0].name
			targets = append(targets, []string{o.title, s.name, strconv.Itoa(s.rounds), measured, ratio(s.target), met})
		}
	}
	writeTable(&text, "Targets", targets)

	for _, t := range []table{callTable, batchTable, eventTable, liveTable, memoryTable, growthTable, relayTable} {
		rows := [][]string{{
			"Workload", "Server", t.unit, "Ratio", "Quartiles", "Runs", "Bytes a subscriber",
			"Allocations", "p50 µs", "p99 µs",
		}}
		for _, o := range outcomes {
			if o.table == t {
				rows = append(rows, o.rows()...)
			}
		}
		writeTable(&text, t.heading, rows)
	}
	return text.String()
}

func isTreerpc(s score) bool { return strings.HasPrefix(s.name, treerpc.name) }

func (o outcome) rows() (rows [][]string) {
	for i, s := range o.scores {
		title, quartiles := o.title, ""
		if i > 0 {
			title, quartiles = "", ratio(s.low)+"–"+ratio(s.high)
		}
		rows = append(rows, []string{
			title, s.name, figure(s.cost), ratio(s.ratio), quartiles, figure(s.runs), figure(s.bytes),
			figure(s.allocations), micros(s.p50), micros(s.p99),
		})
	}
	return rows
}

// writeTable takes the header as the first row. It leaves out empty columns, and a table without rows.
func writeTable(text *strings.Builder, heading string, rows [][]string) {
	if len(rows) == 1 {
		return
	}
	lines, rule := make([]string, len(rows)), ""
	for column := range rows[0] {
		if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[column] != "" }) {
			continue
		}
		for i, row := range rows {
			lines[i] += "| " + row[column] + " "
		}
		rule += "|---"
		if column > 1 {
			rule += ":"
		}
	}
	fmt.Fprintf(text, "\n### %s\n\n%s|\n", heading, strings.Join(slices.Insert(lines, 1, rule), "|\n"))
}

func ratio(x float64) string {
	if x < 0.1 {
		return fmt.Sprintf("%.3f", x)
	}
	return fmt.Sprintf("%.2f", x)
}

// figure rounds to about three digits. Zero stands for what wasn't measured.
func figure(x float64) string {
	switch {
	case x == 0:
		return ""
	case x < 10:
		return fmt.Sprintf("%.2f", x)
	case x < 100:
		return fmt.Sprintf("%.1f", x)
	default:
		return thousands(int(x + 0.5))
	}
}

func micros(d time.Duration) string {
	if d == 0 {
		return ""
	}
	return thousands(int(d.Microseconds()))
}

func thousands(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}
