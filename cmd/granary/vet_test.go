package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

const vetData = "../../vet/testdata"

func TestVetPrintsEachFindingOnceAndNeedsNoDatabase(t *testing.T) {
	t.Setenv("GRANARY_URL", "")
	t.Chdir(vetData + "/unseen")
	out, _ := command(t, 1, "vet")
	want := `unseen.go:14:35: shop.Account has no field "balnace"; did you mean "balance"?
unseen.go:25:38: shop.Product has no field "Colour"
unseen.go:26:38: shop.Maker has no field "Region"
unseen.go:27:35: "ID" has type int64, not int
unseen_test.go:9:42: shop.Account has no field "balxnce"; did you mean "balance"?
`
	if out != want {
		t.Errorf("got\n%swant\n%s", out, want)
	}
}

func TestVetIsSilentOnCorrectCode(t *testing.T) {
	out, message := command(t, 0, "vet", vetData+"/store")
	if out+message != "" {
		t.Errorf("it prints %s%s", out, message)
	}
}

func TestVetFailsOnCodeThatDoesNotLoad(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{"go.mod": "module broken\n", "a.go": "//go:build extra\n\npackage a\n\nvar _ = missing\n"} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	_, message := command(t, 2, "vet", "./...")
	dbtest.Mentions(t, message, "no packages match")
	_, message = command(t, 2, "vet", "./nowhere")
	dbtest.Mentions(t, message, "nowhere")
	_, message = command(t, 2, "vet", "--tags", "extra", "./...")
	dbtest.Mentions(t, message, "a.go:5:9", "missing")
}

// The mappings are two imports away from these queries, so their facts must be handed on.
func TestTheBinaryIsAToolForGoVet(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "granary")
	built, err := exec.CommandContext(t.Context(), "go", "build", "-o", binary, ".").CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, built)
	}
	goVet := func(pkg string) (string, error) {
		out, err := exec.CommandContext(t.Context(), "go", "vet", "-vettool="+binary, vetData+pkg).CombinedOutput()
		return string(out), err
	}
	out, err := goVet("/store")
	if err != nil {
		t.Errorf("%v: %s", err, out)
	}
	out, err = goVet("/queries")
	if err == nil {
		t.Error("go vet succeeds")
	}
	own, _ := command(t, 1, "vet", vetData+"/queries")
	for line := range strings.Lines(own) {
		if strings.Contains(line, "AccountRecord") { // go vet's export data does not bring the record this far
			continue
		}
		_, finding, _ := strings.Cut(line, "queries.go")
		dbtest.Mentions(t, out, finding)
	}
}
