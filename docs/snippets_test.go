package docs

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	snippet = regexp.MustCompile("(?s)```go\n(.*?)```")
	imports = regexp.MustCompile(`(?s)import \(.*?\)`)
)

func pages(t *testing.T) map[string]string {
	t.Helper()
	names, err := filepath.Glob("*.md")
	if err != nil {
		t.Fatal(err)
	}
	texts := map[string]string{}
	for _, name := range append(names, "../README.md") {
		text, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		texts[name] = string(text)
	}
	return texts
}

// TestSnippetsCompile type-checks each Go block. One that is not a whole file may
// use what testdata/prelude.go declares and imports, and may leave things unused.
func TestSnippetsCompile(t *testing.T) {
	prelude, err := os.ReadFile("testdata/prelude.go")
	if err != nil {
		t.Fatal(err)
	}
	header := "package snippet; " + strings.ReplaceAll(strings.ReplaceAll(imports.FindString(string(prelude)), "\"\n", "\";"), "\n", " ") + ";"
	fset := token.NewFileSet()
	config := types.Config{Importer: importer.ForCompiler(fset, "gc", exportData(t))}
	for page, text := range pages(t) {
		for _, at := range snippet.FindAllStringSubmatchIndex(text, -1) {
			block := fmt.Sprintf("\n//line %s:%d\n%s", page, 1+strings.Count(text[:at[2]], "\n"), text[at[2]:at[3]])
			sources := []string{block}
			whole := strings.HasPrefix(text[at[2]:], "package ")
			if !whole {
				sources = []string{string(prelude), header + "func _() error {" + block + "\nreturn nil }"}
				if _, err := parser.ParseFile(fset, "", sources[1], 0); err != nil { // it declares functions
					sources[1] = header + block
				}
			}
			var files []*ast.File
			for _, source := range sources {
				file, err := parser.ParseFile(fset, "", source, 0)
				if err != nil {
					t.Fatal(err)
				}
				files = append(files, file)
			}
			config.Error = func(err error) {
				if whole || !strings.Contains(err.Error(), "and not used") {
					t.Error(err)
				}
			}
			_, _ = config.Check("snippet", fset, files, nil) // config.Error has seen them all
		}
	}
}

func exportData(t *testing.T) importer.Lookup {
	t.Helper()
	list := exec.CommandContext(t.Context(), "go", "list", "-export", "-deps", "-f", "{{.ImportPath}}={{.Export}}", "./testdata/prelude.go")
	list.Stderr = os.Stderr
	out, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), "=")
		files[path] = file
	}
	return func(path string) (io.ReadCloser, error) { return os.Open(files[path]) }
}
