package compat_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"

	jsonv2 "github.com/go-json-experiment/json"
	oracle "github.com/google/jsonschema-go/jsonschema"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/client/codegen/internal/compat"
	"github.com/treerpc/treerpc/client/codegen/internal/manifest"
	"github.com/treerpc/treerpc/internal/core"
	"github.com/treerpc/treerpc/internal/describe"
	"github.com/treerpc/treerpc/internal/engine"
	"github.com/treerpc/treerpc/internal/jsonschema"
	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

var (
	rounds = flag.Uint64("rounds", 1500, "how many random changes each property test makes")

	validator = schema.NewValidator()
	none      = mustModel(reflect.TypeFor[procedure.None]())
)

// samples is how many values try each change that isn't reported.
const samples = 60

func mustModel(g reflect.Type) *schema.Type {
	t, err := schema.Of(g)
	if err != nil {
		panic(err)
	}
	return t
}

// A version is an API of one procedure. A router can't be had, since the procedure's types are made at run time.
type version struct {
	api      *describe.API
	manifest *manifest.Manifest
}

func versionOf(t *testing.T, in, out *schema.Type) version {
	p := &engine.Procedure{Options: &core.Options{}, Path: "p", Kind: procedure.KindQuery, In: in, Out: out}
	api := describe.New([]*engine.Procedure{p}, nil)
	text, err := jsonv2.Marshal(manifest.Build(manifest.Source{
		API:          api,
		Validator:    validator,
		ProcedureDoc: func(*engine.Procedure) manifest.Doc { return manifest.Doc{} },
		TypeDoc:      func(*schema.Type) manifest.Doc { return manifest.Doc{} },
		FieldDoc:     func(*schema.Field) manifest.Doc { return manifest.Doc{} },
	}))
	require.NoError(t, err)
	read, err := manifest.Read(text)
	require.NoError(t, err)
	return version{api: api, manifest: read}
}

// A trial tries a change of type.
// It reports whether the comparison found anything, and if not, how many values it tried.
type trial func(t *testing.T, r *rand.Rand, before, after *schema.Type, story string) (reported bool, tried int)

// tryRandomChanges runs trials on pairs of types that a router would accept and that differ by a mutation or two.
func tryRandomChanges(t *testing.T, try trial) {
	var reported, silent, values int
	for seed := range *rounds {
		r := rand.New(rand.NewPCG(seed, 24))
		old := randomPlan(r, 0)
		now := old.mutated(r)
		if r.IntN(3) == 0 {
			now = now.mutated(r)
		}
		before, errBefore := old.model()
		after, errAfter := now.model()
		if errBefore != nil || errAfter != nil || before.Holder() == after.Holder() {
			continue
		}
		story := fmt.Sprintf("seed %d\nbefore %s\nafter  %s", seed, before.Holder(), after.Holder())
		found, tried := try(t, r, before, after, story)
		if found {
			reported++
		} else {
			silent++
		}
		values += tried
	}
	t.Logf("%d changes were reported, and %d others were tried with %d values", reported, silent, values)
	// Reporting everything, or trying nothing, would pass too.
	assert.Greater(t, silent, int(*rounds)/10)
	assert.Greater(t, reported, int(*rounds)/10)
	assert.Greater(t, values, silent*samples/5)
}

func accepts(t *schema.Type, input []byte) error {
	return schema.Decoder{Validator: validator}.Decode(input, t, t.New())
}

func TestUnreportedChangesKeepInputsValid(t *testing.T) {
	tryRandomChanges(t, func(t *testing.T, r *rand.Rand, before, after *schema.Type, story string) (bool, int) {
		if compat.Compare(versionOf(t, before, none).manifest, versionOf(t, after, none).manifest) != nil {
			return true, 0
		}
		tried := 0
		for i := range samples {
			var input []byte // the first call sends none
			if i > 0 {
				var err error
				input, err = json.Marshal(randomJSON(r, before))
				require.NoError(t, err)
			}
			if accepts(before, input) != nil {
				continue
			}
			if !assert.NoError(t, accepts(after, input), "%s\ninput  %s", story, input) {
				break
			}
			tried++
		}
		return false, tried
	})
}

func TestUnreportedChangesKeepResultsTrue(t *testing.T) {
	tryRandomChanges(t, func(t *testing.T, r *rand.Rand, before, after *schema.Type, story string) (bool, int) {
		old := versionOf(t, none, before)
		if compat.Compare(old.manifest, versionOf(t, none, after).manifest) != nil {
			return true, 0
		}
		// Two old clients judge each result: one that goes by JSON Schema, and the Go client.
		text, err := json.Marshal(jsonschema.Standalone(old.api, validator, before, describe.AsOutput))
		require.NoError(t, err)
		var promised oracle.Schema
		require.NoError(t, json.Unmarshal(text, &promised))
		resolved, err := promised.Resolve(nil)
		require.NoError(t, err)
		trusting := schema.Decoder{Mode: schema.Trusting}

		tried := 0
		for range samples {
			source, err := json.Marshal(randomJSON(r, after))
			require.NoError(t, err)
			value := after.New()
			if trusting.Decode(source, after, value) != nil {
				continue
			}
			result, err := after.Append(nil, value)
			if err != nil {
				continue // such as an enum that was left zero
			}
			var generic any
			require.NoError(t, json.Unmarshal(result, &generic))
			require.NoError(t, resolved.Validate(generic), "%s\nresult %s", story, result)
			require.NoError(t, trusting.Decode(result, before, before.New()), "%s\nresult %s", story, result)
			tried++
		}
		return false, tried
	})
}
