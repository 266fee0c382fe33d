// Package typescript holds the source of the TypeScript client, and links it into
// the files that package codegen writes.
package typescript

import (
	"embed"
	"io/fs"
	"strings"
)

//go:embed runtime query react forms testing dates react.ts query.ts forms.ts
var sources embed.FS

// Sources returns the modules that are the same for every router.
func Sources() (Modules, error) {
	modules := Modules{}
	err := fs.WalkDir(sources, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		code, err := sources.ReadFile(name)
		modules[name] = strings.ReplaceAll(string(code), "\r\n", "\n") // as Git checks it out on Windows
		return err
	})
	return modules, err
}
