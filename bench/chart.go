package main

import (
	"cmp"
	"fmt"
	"html"
	"slices"
	"strings"
)

// The chart's measures, in pixels.
const (
	margin, panelWidth, panelsInRow = 20, 310, 3
	labelWidth, longestBar          = 150, 105
	headingHeight, rowHeight        = 48, 22
)

// chart draws a panel of bars for each contest that asks for one, each panel to its own scale.
// The bars are ratios, since costs drift with the machine's speed.
func chart(outcomes []outcome) string {
	outcomes = slices.DeleteFunc(slices.Clone(outcomes), func(o outcome) bool { return !o.charted })
	var panels strings.Builder
	top := margin
	for row := range slices.Chunk(outcomes, panelsInRow) {
		bars := 0
		for i, o := range row {
			fmt.Fprintf(&panels, "<g transform=\"translate(%d %d)\">\n%s</g>\n", margin+i*panelWidth, top, panel(o))
			bars = max(bars, len(o.scores))
		}
		top += headingHeight + bars*rowHeight + margin
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" height="%[2]d" font-family="system-ui, sans-serif" font-size="12" fill="#1f2328">
<title>What treerpc and its peers cost on each workload. Shorter bars are better.</title>
<rect width="100%%" height="100%%" rx="6" fill="#fff"/>
%s</svg>
`, 2*margin+panelsInRow*panelWidth, top, &panels)
}

func panel(o outcome) string {
	scores := slices.SortedFunc(slices.Values(o.scores), func(a, b score) int { return cmp.Compare(a.ratio, b.ratio) })
	measure := "CPU"
	if o.table == memoryTable {
		measure = "Memory"
	}
	var svg strings.Builder
	fmt.Fprintf(&svg, `<text y="14" font-size="14" font-weight="600">%s</text><text y="32" fill="#59636e">%s, × %s; less is better</text>`+"\n",
		html.EscapeString(strings.ReplaceAll(o.title, "`", "")), measure, html.EscapeString(o.scores[0].name))
	for i, s := range scores {
		y, length := headingHeight+i*rowHeight, longestBar*s.ratio/scores[len(scores)-1].ratio
		color, weight := "#afb8c1", 400
		if isTreerpc(s) {
			color, weight = "#1a7f37", 600
		}
		fmt.Fprintf(&svg, `<g font-weight="%d" transform="translate(%d %d)"><text x="-6" y="11" text-anchor="end">%s</text>`, weight, labelWidth, y, html.EscapeString(s.name))
		fmt.Fprintf(&svg, `<rect width="%.1f" height="14" fill="%s"/><text x="%.1f" y="11">%s</text></g>`+"\n", length, color, length+5, ratio(s.ratio))
	}
	return svg.String()
}
