package schema_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
)

func TestLenientNullIsMissingForAnyToo(t *testing.T) {
	type input struct {
		Filter any `json:"filter" default:"\"all\""`
	}
	v, err := decodeIn[input](t, schema.Lenient, `{"filter":null}`)
	require.NoError(t, err)
	assert.Equal(t, input{"all"}, v)
}

func TestUncapitalize(t *testing.T) {
	for name, want := range map[string]string{
		"": "", "get": "get", "GreetAll": "greetAll", "URL": "url", "URLFor": "urlFor", "IDs": "ids", "V2List": "v2List", "Élan": "élan",
	} {
		assert.Equal(t, want, schema.Uncapitalize(name))
	}
}
