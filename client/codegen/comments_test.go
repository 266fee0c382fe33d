package codegen

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func FuzzCommentStaysAComment(f *testing.F) {
	for _, seed := range []string{"Plain.", "a */ b", "*\r/", "ends with *", "/ starts", "One.\n\nDeprecated: **//"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, comment string) {
		if printed := jsDoc(parseDoc(comment), ""); printed != "" {
			assert.Equal(t, len(printed)-len("*/\n"), strings.Index(printed, "*/"), printed)
		}
	})
}

func FuzzSplitSymbol(f *testing.F) {
	f.Add("a.b/c.(*T[...]).M-fm")
	f.Add("gopkg.in/yaml%2ev3.F.func1")
	f.Add("main.main")
	f.Fuzz(func(t *testing.T, symbol string) {
		_, name := splitSymbol(symbol)
		assert.NotContains(t, name, "/")
		assert.Zero(t, new(comments).ofFunc(symbol))
	})
}
