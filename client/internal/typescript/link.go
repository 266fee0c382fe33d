package typescript

import (
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
)

// Modules holds TypeScript modules by their slash-separated paths. They import each other with the extension .js.
type Modules map[string]string

// Link returns the files to write for the given entry modules. No file imports another at run time, since no
// extension in such an import suits every tool: Next.js and Jest don't take .js to mean .ts, and Node needs one.
//
// So each file has a copy of the modules whose values it uses. Imports of types remain, with the given extension,
// and the modules that those name become files too. The linker reads lines, and leaves three things to its input:
//
//   - Imports and declarations start at the left margin, as the formatter writes them.
//   - Modules that end up in one file have no top-level name in common, and don't rename each other's values.
//   - A file uses all that its modules declare, or it would fail under noUnusedLocals.
//
// The tests that compile the generated files check those.
func (m Modules) Link(entries []string, extension string) (map[string]string, error) {
	files := map[string]string{}
	for queue := slices.Clone(entries); len(queue) > 0; queue = queue[1:] {
		name := queue[0]
		if _, done := files[name]; done {
			continue
		}
		f := &linkedFile{modules: m, name: name, extension: extension, inlined: map[string]bool{}}
		if err := f.inline(name); err != nil {
			return nil, err
		}
		files[name] = f.String()
		queue = append(queue, f.neighbours()...)
	}
	return files, nil
}

var (
	linkPattern   = regexp.MustCompile(`(?m)^(import|export)( type)? (\{[^}]*\}|\*(?: as \w+)?) from '([^']+)';\n`)
	exportKeyword = regexp.MustCompile(`(?m)^export `)
	exportedValue = regexp.MustCompile(`(?m)^export (?:const|class|function|async function) (\w+)`)
)

// A link is a statement that imports from another module, or exports from one.
type link struct {
	verb     string // "import" or "export"
	typeOnly bool
	clause   string // "{ a, type B }", "*" or "* as name"
	target   string // a module's path, or a package's name
	local    bool   // the target is a module
}

// names returns what the link lists between braces. The name of a type starts with "type ".
func (l link) names() []string {
	var names []string
	for name := range strings.SplitSeq(strings.Trim(l.clause, "{}"), ",") {
		name = strings.TrimSpace(name)
		if name != "" && l.typeOnly {
			name = "type " + name
		}
		if name != "" {
			names = append(names, name)
		}
	}
	return names
}

// A linkedFile is one module with copies of those that it needs at run time.
type linkedFile struct {
	modules   Modules
	name      string
	extension string

	inlined map[string]bool
	bodies  []string // each after those that it needs
	links   []link   // of all the inlined modules
}

// inline adds a module, after those whose values it uses.
func (f *linkedFile) inline(name string) error {
	if f.inlined[name] {
		return nil
	}
	code, ok := f.modules[name]
	if !ok {
		return fmt.Errorf("%s needs the module %s, which doesn't exist", f.name, name)
	}
	f.inlined[name] = true

	for _, match := range linkPattern.FindAllStringSubmatch(code, -1) {
		l := link{verb: match[1], typeOnly: match[2] != "", clause: match[3], target: match[4]}
		if strings.HasPrefix(l.target, ".") {
			l.local = true
			l.target = path.Join(path.Dir(name), strings.TrimSuffix(l.target, ".js")+".ts")
		}
		if l.local && !l.typeOnly {
			if err := f.inline(l.target); err != nil {
				return err
			}
			if namespace, ok := strings.CutPrefix(l.clause, "* as "); ok {
				f.bodies = append(f.bodies, f.namespace(namespace, l.target))
			}
		}
		if l.verb == "import" || name == f.name {
			f.links = append(f.links, l)
		}
	}

	body := strings.TrimSpace(linkPattern.ReplaceAllString(code, ""))
	if name != f.name {
		body = "// ---- " + name + "\n\n" + exportKeyword.ReplaceAllString(body, "")
	} else if len(f.bodies) > 0 && body != "" {
		body = "// ---- " + name + "\n\n" + body
	}
	if body != "" {
		f.bodies = append(f.bodies, body)
	}
	return nil
}

// namespace declares the object that stands for an inlined module which was imported as a whole.
func (f *linkedFile) namespace(name, module string) string {
	var values []string
	for _, match := range exportedValue.FindAllStringSubmatch(f.modules[module], -1) {
		values = append(values, match[1])
	}
	return "const " + name + " = " + braces(slices.Compact(values)) + ";"
}

// neighbours returns the modules that the file still imports types from.
func (f *linkedFile) neighbours() []string {
	var names []string
	for _, l := range f.links {
		if l.local && !f.inlined[l.target] {
			names = append(names, l.target)
		}
	}
	return names
}

// preamble frees copied code from the project's lint rules, and from a tsconfig with an old library.
const preamble = "/* eslint-disable */\n/// <reference lib=\"es2020\" />"

func (f *linkedFile) String() string {
	parts := []string{f.statements("import")}
	if len(f.inlined) > 1 {
		parts = []string{preamble, parts[0]}
	}
	parts = append(parts, f.bodies...)
	parts = append(parts, f.statements("export"))
	parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" })
	return strings.Join(parts, "\n\n") + "\n"
}

// statements returns the file's imports or exports, with one list of names for each module.
func (f *linkedFile) statements(verb string) string {
	var lines []string
	lists := map[string][]string{} // by the end of the statement
	for _, l := range f.links {
		from := " from '" + f.specifier(l) + "';"
		switch {
		case l.verb != verb || verb == "import" && f.inlined[l.target]:
		case f.inlined[l.target]:
			lists[";"] = append(lists[";"], l.names()...)
		case strings.HasPrefix(l.clause, "{"):
			lists[from] = append(lists[from], l.names()...)
		case l.typeOnly:
			lines = append(lines, verb+" type "+l.clause+from)
		default:
			lines = append(lines, verb+" "+l.clause+from)
		}
	}
	for _, end := range slices.Sorted(maps.Keys(lists)) {
		lines = append(lines, verb+" "+nameList(lists[end])+end)
	}
	slices.Sort(lines)
	return strings.Join(slices.Compact(lines), "\n")
}

// specifier returns the name by which the file imports a link's target.
func (f *linkedFile) specifier(l link) string {
	if !l.local {
		return l.target
	}
	target := strings.TrimSuffix(l.target, ".ts") + f.extension
	dir := path.Dir(f.name)
	if dir == "." {
		return "./" + target
	}
	if sibling, ok := strings.CutPrefix(target, dir+"/"); ok {
		return "./" + sibling
	}
	return strings.Repeat("../", strings.Count(f.name, "/")) + target
}

// nameList returns the clause for some names. If all are types it says so, or the statement would stay at run time.
func nameList(names []string) string {
	var values, types []string
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		bare, isType := strings.CutPrefix(name, "type ")
		if !isType {
			values = append(values, name)
		} else if !slices.Contains(names, bare) {
			types = append(types, bare)
		}
	}
	if len(values) == 0 {
		return "type " + braces(types)
	}
	for _, name := range types {
		values = append(values, "type "+name)
	}
	return braces(values)
}

// braces lists names between braces, on one line if that is short.
func braces(names []string) string {
	const shortList = 70
	if line := strings.Join(names, ", "); len(line) <= shortList {
		return "{ " + line + " }"
	}
	return "{\n  " + strings.Join(names, ",\n  ") + ",\n}"
}
