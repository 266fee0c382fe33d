package schema_test

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/schema"
	"github.com/treerpc/treerpc/procedure"
)

const (
	png = "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR"
	svg = `<svg xmlns="http://www.w3.org/2000/svg"></svg>`
	pdf = "%PDF-1.7\n"
)

// attach decodes an input with files, which are given by their content and all claim to be PNG images.
func attach[T any](t *testing.T, text string, parts map[string][]string) (T, []string) {
	t.Helper()
	decoder := schema.Decoder{Validator: schema.NewValidator(), MaxFaults: 100, Files: map[string][]schema.Upload{}}
	for name, contents := range parts {
		for _, content := range contents {
			file := procedure.File{Name: "a.png", ContentType: "image/png", Size: int64(len(content))}
			upload := schema.Upload{File: reflect.ValueOf(file), Size: file.Size, Head: []byte(content)}
			decoder.Files[name] = append(decoder.Files[name], upload)
		}
	}
	var input T
	err := decoder.Unmarshal([]byte(text), &input)
	return input, summary(t, err)
}

func TestFileRules(t *testing.T) {
	type input struct {
		Cover procedure.File   `json:"cover" validate:"filetype=image/*"`
		Logo  *procedure.File  `json:"logo" validate:"filetype=image/svg+xml text/csv"`
		Pages []procedure.File `json:"pages" validate:"max=2,minsize=2,maxsize=10B"`
	}
	type parts = map[string][]string
	got, found := attach[input](t, `{"logo":null,"pages":[]}`, parts{"cover": {png}, "pages": {pdf, "ab"}})
	require.Empty(t, found)
	assert.EqualValues(t, len(png), got.Cover.Size)
	assert.Nil(t, got.Logo)
	assert.Len(t, got.Pages, 2)

	tests := []struct {
		name, text string
		parts      parts
		want       []string
	}{
		{"named types", ``, parts{"cover": {png}, "logo": {svg}}, nil},
		{"missing", ``, nil, []string{"[cover] required"}},
		{"twice", ``, parts{"cover": {png, png}}, []string{"[cover] invalid_type"}},
		{"judged by content", ``, parts{"cover": {pdf}}, []string{"[cover] filetype"}},
		{"an SVG is no plain image", ``, parts{"cover": {svg}}, []string{"[cover] filetype"}},
		{"too many", ``, parts{"cover": {png}, "pages": {pdf, pdf, pdf}}, []string{"[pages] max"}},
		{"sizes", ``, parts{"cover": {png}, "pages": {"a", png}}, []string{"[pages 0] minsize", "[pages 1] maxsize"}},
		{"unknown part", ``, parts{"cover": {png}, "other": {png}}, []string{"[other] invalid_type"}},
		{"forged in JSON", `{"cover":{"Name":"x"}}`, nil, []string{"[cover] invalid_type"}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, found := attach[input](t, tt.text, tt.parts)
			assert.Equal(t, tt.want, found)
		})
	}

	_, found = attach[struct {
		Pages []procedure.File `json:"pages" validate:"min=1"`
	}](t, ``, nil)
	assert.Equal(t, []string{"[pages] min"}, found)
}

func TestMistakenFileRulesAreFoundAtStartUp(t *testing.T) {
	file := reflect.TypeFor[procedure.File]()
	tests := []struct {
		of         reflect.Type
		rule, want string
	}{
		{file, "maxsize=5 apples", "needs a positive size"},
		{file, "filetype=png", "use a media type"},
		{file, "max=5", "maxsize"},
		{reflect.TypeFor[string](), "maxsize=1MB", "procedure.File"},
	}
	for _, tt := range tests {
		model, err := schema.Of(holder(tt.of, `validate:"`+tt.rule+`"`))
		require.NoError(t, err)
		assert.ErrorContains(t, schema.NewValidator().Verify(model), tt.want, tt.rule)
	}
}

func TestWhereAFileMayStand(t *testing.T) {
	type flat struct {
		One  procedure.File
		Some []procedure.File
	}
	type recursive struct {
		File procedure.File
		Next *recursive
	}
	check := func(value any, place schema.FilePlace) error {
		model, err := schema.Of(reflect.TypeOf(value))
		require.NoError(t, err)
		return model.CheckFiles(place)
	}
	require.NoError(t, check(flat{}, schema.FileFields))
	require.NoError(t, check(procedure.File{}, schema.WholeFile))
	assert.Error(t, check(flat{}, schema.WholeFile))
	for _, value := range []any{
		procedure.File{}, &flat{}, []procedure.File{}, recursive{}, struct{ Inner flat }{},
		struct{ Grid [][]procedure.File }{}, struct{ ByName map[string]procedure.File }{},
		struct{ Pointers []*procedure.File }{},
		struct {
			Patch procedure.Optional[procedure.File]
		}{},
	} {
		assert.ErrorContains(t, check(value, schema.FileFields), "top-level field", "%T", value)
	}
}
