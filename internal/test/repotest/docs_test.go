package repotest_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/treerpc/treerpc/internal/test/testkit"
)

// files returns the text of the repository's files with any of those extensions, by path.
func files(t *testing.T, extensions ...string) map[string]string {
	found := map[string]string{}
	require.NoError(t, filepath.WalkDir(testkit.Root(), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{"node_modules", ".git", ".next", "dist"}, entry.Name()) {
			return filepath.SkipDir
		}
		if err == nil && slices.Contains(extensions, filepath.Ext(path)) {
			var text []byte
			text, err = os.ReadFile(path)
			found[path] = string(text)
		}
		return err
	}))
	require.NotEmpty(t, found)
	return found
}

// flatten drops indentation, alignment, blank lines and TypeScript's imports.
func flatten(code string) string {
	var lines []string
	for line := range strings.Lines(code) {
		if words := strings.Fields(line); len(words) > 0 && (words[0] != "import" || !slices.Contains(words, "from")) {
			lines = append(lines, strings.Join(words, " "))
		}
	}
	return "\n" + strings.Join(lines, "\n") + "\n"
}

// hasExcerpt reports whether source has the block's lines in order. A line "// ..." skips ahead.
func hasExcerpt(source, block string) bool {
	for part := range strings.SplitSeq(block, "// ...\n") {
		var ok bool
		if _, source, ok = strings.Cut(source, strings.TrimSuffix(flatten(part), "\n")); !ok {
			return false
		}
	}
	return true
}

// A block whose language is followed by a file's name is run by scripts/new-user instead.
var codeBlock = regexp.MustCompile("(?ms)^```(go|tsx?)\n(.*?)^```")

func TestCodeInDocsComesFromCompiledFiles(t *testing.T) {
	sources := map[string][]string{}
	for path, text := range files(t, ".go", ".ts", ".tsx") {
		language := filepath.Ext(path)[1:3]
		sources[language] = append(sources[language], flatten(text))
	}
	for path, page := range files(t, ".md") {
		for _, match := range codeBlock.FindAllStringSubmatch(page, -1) {
			found := slices.ContainsFunc(sources[match[1][:2]], func(source string) bool { return hasExcerpt(source, match[2]) })
			assert.True(t, found, "%s has code that no source file has:\n%s", path, match[2])
		}
	}
}

var (
	link      = regexp.MustCompile(`\]\(([^):#\s]*)(?:#([^)]+))?\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInSlug = regexp.MustCompile(`[^\w -]`)
	code      = regexp.MustCompile("(?s)```.*?```|`[^`]*`")
)

func TestLinksInDocsLeadSomewhere(t *testing.T) {
	pages := files(t, ".md")
	for path, page := range pages {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(page, ""), -1) {
			target := path
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(path), match[1])
			}
			_, err := os.Stat(target)
			assert.NoError(t, err, path)
			if match[2] == "" {
				continue
			}
			var slugs []string
			for _, h := range heading.FindAllStringSubmatch(pages[target], -1) {
				slugs = append(slugs, strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-"))
			}
			assert.Contains(t, slugs, match[2], "%s links to %s", path, match[0])
		}
	}
}
