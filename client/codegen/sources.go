package codegen

import (
	"context"
	"go/build"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"runtime/debug"
	"strings"
	"time"
)

const listTimeout = time.Minute

// readComments parses the source of the packages with these import paths, without checking types.
// It passes over the standard library, whose comments change with the Go version, and what it can't find.
func readComments(packages []string) *comments {
	c := &comments{docs: map[string]doc{}, factories: map[string]bool{}, files: map[string]string{}}
	if len(packages) == 0 {
		return c
	}
	dirs := locate(packages)
	for _, pkg := range packages {
		dir, ok := dirs[strings.TrimSuffix(pkg, "_test")]
		if !ok {
			continue
		}
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			if !belongs(pkg, dir, entry.Name()) {
				continue
			}
			name := filepath.Join(dir, entry.Name())
			file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ParseComments|parser.SkipObjectResolution)
			if err == nil && (pkg != "main" || file.Name.Name == "main") {
				c.index(pkg, entry.Name(), file)
			}
		}
	}
	return c
}

func belongs(pkg, dir, name string) bool {
	if !strings.HasSuffix(name, ".go") || strings.HasSuffix(pkg, "_test") && !strings.HasSuffix(name, "_test.go") {
		return false
	}
	if pkg == "main" {
		return true // a generator's own file often has the build tag "ignore"
	}
	matches, _ := build.Default.MatchFile(dir, name)
	return matches
}

// locate returns the folders of packages, as the go command sees them from the calling code's folder.
// So the output doesn't depend on where the program runs.
func locate(packages []string) map[string]string {
	dirs := map[string]string{}
	caller, main := callers()
	if main != "" {
		dirs["main"] = main
	}

	args := []string{"list", "-e", "-find", "-f", "{{if not .Standard}}{{.ImportPath}} {{.Dir}}{{end}}"}
	for _, pkg := range packages {
		if pkg == "main" && main == "" {
			pkg = mainImportPath()
		}
		if pkg != "main" {
			args = append(args, strings.TrimSuffix(pkg, "_test"))
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), listTimeout)
	defer cancel()
	list := exec.CommandContext(ctx, "go", args...)
	list.Dir = caller
	list.Env = append(os.Environ(), "GOPROXY=off") // what was compiled is here already
	out, _ := list.Output()                        // no go command means no comments
	for line := range strings.Lines(string(out)) {
		if pkg, dir, _ := strings.Cut(strings.TrimSpace(line), " "); dir != "" {
			dirs[pkg] = dir
		}
	}
	if dir, ok := dirs[mainImportPath()]; ok && main == "" {
		dirs["main"] = dir
	}
	return dirs
}

// mainImportPath finds package main for a program whose stack doesn't, as after a build with -trimpath.
func mainImportPath() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Path != "command-line-arguments" {
		return info.Path
	}
	return "."
}

// callers returns the folders of the code that called this package, and of package main, or "" for unknown.
func callers() (caller, main string) {
	self := reflect.TypeFor[comments]().PkgPath()
	stack := make([]uintptr, 64)
	frames := runtime.CallersFrames(stack[:runtime.Callers(1, stack)])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		pkg, _ := splitSymbol(frame.Function)
		if _, err := os.Stat(frame.File); err != nil || !filepath.IsAbs(frame.File) || pkg == self {
			continue
		}
		if caller == "" {
			caller = filepath.Dir(frame.File)
		}
		if pkg == "main" {
			return caller, filepath.Dir(frame.File)
		}
	}
	return caller, ""
}
