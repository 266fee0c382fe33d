package vdl_test

import (
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/treerpc/treerpc/dialect/vdl"
	kit "github.com/treerpc/treerpc/internal/test/servicestest"
	"github.com/treerpc/treerpc/router"
)

type (
	node struct {
		Tags []string `json:"tags"`
		Kids []node   `json:"kids"`
	}
	folder struct {
		Entries map[string]folder `json:"entries"`
	}
	grid struct {
		Rows   [][]int          `json:"rows"`
		Groups map[string][]int `json:"groups" default:"{}"`
		Maps   []map[string]int `json:"maps" default:"[]"`
		Holes  []*[]int         `json:"holes" default:"[]"`
		Strict [][]int          `json:"strict,omitempty" validate:"dive,min=1"`
	}
)

func TestGapsThatGeneratedClientsLeaveAreEmpty(t *testing.T) {
	tree := router.Tree{
		"node":   kit.Echo[node](),
		"forest": kit.Echo[[]node](),
		"folder": kit.Echo[folder](),
		"grid":   kit.Echo[grid](),
		"bare":   kit.Echo[[][]string](),
	}
	assert.Contains(t, schemaOf(t, tree), "kids? Node[]")
	server := serve(t, tree)
	tests := []struct{ name, operation, input, output string }{
		{"a recursive list", "node", `{"tags":[]}`, `{"tags":[],"kids":[]}`},
		{"at any depth", "node", `{"kids":[{"tags":["a"]}],"tags":[]}`, `{"tags":[],"kids":[{"tags":["a"],"kids":[]}]}`},
		{"inside the wrapper", "forest", `{"value":[{"tags":[]}]}`, `{"value":[{"tags":[],"kids":[]}]}`},
		{"a recursive map", "folder", `{"entries":{"a":{}}}`, `{"entries":{"a":{"entries":{}}}}`},
		{"a nil inner slice", "bare", `{"value":[null,["a"]]}`, `{"value":[[],["a"]]}`},
		{
			"in maps too, but a pointer stays nil", "grid", `{"rows":[null],"groups":{"a":null},"maps":[null],"holes":[null]}`,
			`{"rows":[[]],"groups":{"a":[]},"maps":[{}],"holes":[null]}`,
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.Equal(t, success(tt.output), server.Post("Root/"+tt.operation, tt.input).Text)
		})
	}

	assert.Contains(
		t,
		server.Post("Root/node", `{}`).Text,
		`[{"path":["tags"],"message":"is required","code":"required"}]`,
	)
	assert.Contains(t, server.Post("Root/grid", `{"rows":null}`).Text, `"path":["rows"]`)
	assert.Contains(t, server.Post("Root/grid", `{"rows":[[null]]}`).Text, `"path":["rows",0,0]`)
	assert.Contains(t, server.Post("Root/grid", `{"rows":[],"strict":[null]}`).Text, `"path":["strict",0]`)
}

func TestFilledGapsCountTowardsTheDecodedSize(t *testing.T) {
	server := serve(t, router.Tree{"folder": kit.Echo[[]folder]()}, router.WithMaxDecoded(10_000))
	reply := server.Post("Root/folder", `{"value":[`+strings.Repeat("{},", 5000)+`{}]}`)
	assert.Equal(t, http.StatusRequestEntityTooLarge, reply.StatusCode)
	assert.Contains(t, reply.Text, "10000 bytes")
}

func TestCostIsInProportionToTheInput(t *testing.T) {
	handler := vdl.Must(kit.Router(router.Tree{"node": kit.Echo[node](), "echo": kit.Echo[struct {
		Nodes []node  `json:"nodes,omitempty"`
		Rows  [][]int `json:"rows,omitempty"`
		Any   any     `json:"any,omitempty"`
		Tree  *node   `json:"tree"`
	}]()}))
	nested := func(r *rand.Rand, before, inner, after string) []byte {
		depth := 20 + r.IntN(20)
		return []byte(strings.Repeat(before, depth) + inner + strings.Repeat(after, depth))
	}
	kit.RequireProportion(t, 300, map[string]kit.Input{
		"gaps": func(r *rand.Rand, n int) []byte {
			return []byte(`{"nodes":[` + strings.Repeat(`{"tags":[]},`, n+r.IntN(9)) + `{"tags":[]}]}`)
		},
		"nil slices": func(r *rand.Rand, n int) []byte {
			return []byte(`{"rows":[` + strings.Repeat("null,", n+r.IntN(9)) + `null]}`)
		},
		"gaps deep down": func(r *rand.Rand, n int) []byte {
			leaves := strings.Repeat(`{"tags":[]},`, n) + `{"tags":[]}`
			return []byte(`{"tree":` + string(nested(r, `{"tags":[],"kids":[`, leaves, "]}")) + "}")
		},
		"nulls to drop deep down": func(r *rand.Rand, n int) []byte {
			leaves := "[" + strings.Repeat(`{"a":null},`, n) + "0]"
			return []byte(`{"any":` + string(nested(r, `{"a":`, leaves, "}")) + "}")
		},
	}, func(input []byte) int {
		reply := kit.Record(handler, "Root/echo", "application/json", input)
		assert.True(t, strings.HasPrefix(reply.Body.String(), `{"ok":true`))
		return reply.Body.Len()
	})
}
