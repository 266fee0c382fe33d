package codegen

import (
	"cmp"
	"context"
	"go/build"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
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
	if _, err := exec.LookPath("go"); err != nil {
		return nil // rather no comments than only those that can be found without it
	}
	dirs := map[string]string{}
	caller, main := callers()
	if main != "" {
		dirs["main"] = main
	}

	// Starting the go command takes longer than all the rest of a generator,
	// so it is asked only for what lies neither in the caller's module nor in ours.
	modules := []module{moduleAround(caller), moduleAround(ownFolder())}
	var others []string
	for _, pkg := range packages {
		if pkg == "main" && main == "" {
			pkg = mainImportPath()
		}
		if pkg == "main" {
			continue
		}
		pkg = strings.TrimSuffix(pkg, "_test")
		dirs[pkg] = cmp.Or(modules[0].folderOf(pkg), modules[1].folderOf(pkg))
		if dirs[pkg] == "" {
			delete(dirs, pkg)
			others = append(others, pkg)
		}
	}
	maps.Copy(dirs, listFolders(caller, others))
	if dir, ok := dirs[mainImportPath()]; ok && main == "" {
		dirs["main"] = dir
	}
	return dirs
}

// listFolders runs the go command in a folder, and returns those of the packages that it finds.
func listFolders(from string, packages []string) map[string]string {
	if len(packages) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), listTimeout)
	defer cancel()
	args := []string{"list", "-e", "-find", "-f", "{{if not .Standard}}{{.ImportPath}} {{.Dir}}{{end}}"}
	list := exec.CommandContext(ctx, "go", append(args, packages...)...)
	list.Dir = from
	list.Env = append(os.Environ(), "GOPROXY=off") // what was compiled is here already
	out, _ := list.Output()                        // a failure means no comments

	dirs := map[string]string{}
	for line := range strings.Lines(string(out)) {
		pkg, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		if dir != "" {
			dirs[pkg] = dir
		}
	}
	return dirs
}

// A module is a Go module on disk. The zero module has no packages.
type module struct {
	path string
	root string
}

var moduleDirective = regexp.MustCompile(`(?m)^\s*module\s+"?([^\s"(]+)`)

// moduleAround returns the module that a folder, which may be "" for unknown, belongs to.
func moduleAround(dir string) module {
	for ; filepath.IsAbs(dir) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		text, err := os.ReadFile(filepath.Join(dir, "go.mod"))
		if err != nil {
			continue
		}
		match := moduleDirective.FindSubmatch(text)
		if match == nil {
			break
		}
		return module{path: string(match[1]), root: dir}
	}
	return module{}
}

// folderOf returns the folder of one of the module's packages, or "" for any other.
func (m module) folderOf(pkg string) string {
	rest, ok := strings.CutPrefix(pkg+"/", m.path+"/")
	if !ok || m.path == "" {
		return ""
	}
	dir := filepath.Join(m.root, rest)
	// Another module's path may start with this one's, whether or not its folder lies inside.
	if _, err := os.Stat(dir); err != nil || moduleAround(dir) != m {
		return ""
	}
	return dir
}

// ownFolder returns the folder of this package's source, which after a build with -trimpath is not absolute.
func ownFolder() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Dir(file)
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
