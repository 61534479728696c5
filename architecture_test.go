package granary_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/granary-go/granary"

func goList(t *testing.T, args ...string) []string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Fields(string(out))
}

// TestWhatAPackageLinks checks, for each package, all that it brings with it from
// outside the standard library.
func TestWhatAPackageLinks(t *testing.T) {
	drivers := []string{"github.com/jackc/", "github.com/go-sql-driver/", "modernc.org/", "github.com/redis/", "github.com/bradfitz/", "go.opentelemetry.io/"}
	but := func(own string) []string {
		return slices.DeleteFunc(slices.Clone(drivers), func(d string) bool { return d == own })
	}
	pure := append([]string{module + "/internal/sql/backend", module + "/internal/sql/dialect", module + "/internal/core/unit"}, drivers...)
	for pkg, forbidden := range map[string][]string{
		".":                             drivers,
		"./advice":                      drivers,
		"./mapping":                     pure,
		"./internal/aggregate/model":    pure,
		"./internal/aggregate/diff":     pure,
		"./internal/aggregate/plan":     pure,
		"./internal/aggregate/snapshot": pure,
		"./internal/aggregate/assemble": pure,
		"./internal/aggregate/undo":     pure,
		"./internal/aggregate/part":     pure,
		"./internal/core/tracking":      pure,
		"./internal/core/home":          append([]string{module + "/internal/caching"}, drivers...),
		"./internal/aggregate/query":    pure,
		"./internal/values/document":    pure,
		"./redisstore":                  but("github.com/redis/"),
		"./sqlite":                      but("modernc.org/"),
		"./postgres":                    but("github.com/jackc/"),
		"./mysql":                       but("github.com/go-sql-driver/"),
		"./examples/shop/sales":         {module},
		"./sqlwatch":                    append([]string{module + "/internal/aggregate/model", module + "/internal/values/value", module + "/lazy"}, drivers...),
		"./lazy":                        {"github.com/", "golang.org/"},
	} {
		for _, dep := range goList(t, "-f", `{{join .Deps " "}}`, pkg) {
			if slices.ContainsFunc(forbidden, func(prefix string) bool { return strings.HasPrefix(dep, prefix) }) {
				t.Errorf("%s links %s", pkg, dep)
			}
		}
	}
}

func TestOnlyVetAndTheCommandLinkTheAnalysisTools(t *testing.T) {
	got := goList(t, "-f", `{{$p := .ImportPath}}{{range .Deps}}{{if eq (printf "%.19s" .) "golang.org/x/tools/"}}{{$p}} {{end}}{{end}}`, "./...")
	got = slices.Compact(got)
	want := []string{module + "/cmd/granary", module + "/vet"}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Package heritage imports it for go:linkname, and follows no pointer.
func TestOnlyTwoPackagesImportUnsafe(t *testing.T) {
	got := goList(t, "-f", `{{$p := .ImportPath}}{{range .Imports}}{{if eq . "unsafe"}}{{$p}}{{end}}{{end}}`, "./...")
	want := []string{module + "/internal/values/mem", module + "/internal/watching/heritage"}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
