package vet_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/checker"
	"golang.org/x/tools/go/packages"

	"github.com/granary-go/granary/vet"
)

const program = "./testdata/agreement"

const preamble = `package main
import ("database/sql"; "time"; "github.com/granary-go/granary"; "github.com/granary-go/granary/lazy"; m "github.com/granary-go/granary/mapping")
import ("github.com/granary-go/granary/vet/testdata/shop"; "github.com/granary-go/granary/vet/testdata/store")
type holder[F any] struct { ID int; Value F }
type wrapped struct { inner int }
func init() { cases = func() {`

// A trial is one line of code, which both vet and the library judge.
type trial struct {
	code    string
	mayMiss bool // the library may refuse it for a reason that vet does not look for
}

func queryTrials() []trial {
	columns := strings.Fields(`id version number note coupon placed billing.city lines.quantity extras.quantity history.text terms tags
		customer customer.name account account.Cents
		Id numbr billing.town city lines.text customer.title account.balance number.x placed_at payment.ibna`)
	values := strings.Fields(`int int64 string *string sql.NullString time.Time lazy.Ref[shop.Customer,int64]`)
	holders := strings.Fields(`lines extras history customer account payment line customer.lines`)
	rows := strings.Fields(`shop.Line shop.Entry shop.Customer store.AccountRecord shop.Card shop.Transfer shop.Payment`)
	var trials []trial
	add := func(format string, args ...any) {
		trials = append(trials, trial{code: "query(orders.Query()." + fmt.Sprintf(format, args...) + ")"})
	}
	for _, path := range columns {
		add("With(granary.Fetch(%q))", path)
		for _, value := range values {
			add("Where(granary.Field[shop.Order, %s](%q).IsNull())", value, path)
		}
	}
	for _, path := range holders {
		add("With(granary.Fetch(%q))", path)
		for _, row := range rows {
			add("Where(granary.Has[shop.Order, %s](%q))", row, path)
		}
	}
	for _, path := range []string{"payment", "payment.iban", "payment.number"} {
		add("Where(granary.Field[shop.Order, string](%q).IsNull())", path)
	}
	return trials
}

func mappingTrials() []trial {
	fields := strings.Fields(`int *int string float64 time.Time sql.NullInt64 wrapped *shop.Line []shop.Line []int map[string]shop.Line
		lazy.Value[int] lazy.List[shop.Line] shop.Payment []shop.Payment`)
	options := []string{
		`Column(%q, "c")`, `JSON(%q)`, `Ignore(%q)`, `Embed(%q, "p_")`, `Version(%q)`, `Tenant(%q)`, `TimeLayout(%q, "")`, `Key(%q)`,
		`Index(%q)`, `Required(%q)`, `Events(%q)`, `Document("d", %q)`, `Convert(%q, toText, toInt)`,
		`Child(%q, "c")`, `Children(%q, "c", m.Position("p"))`, `Children(%q, "c", m.MapKey("k"))`, `Links(%q, "l", "a", "b")`,
		`OneOf(%q, "k", m.Case[shop.Card]("c"))`, `Children(%q, "c", m.Kinds("k", m.Case[shop.Card]("c")))`,
	}
	const format = `compile(m.Of[holder[%s], int]("t", m.%s))`
	var trials []trial
	for _, option := range options {
		trials = append(trials, trial{code: fmt.Sprintf(format, "int", fmt.Sprintf(option, "Valeu"))})
		for _, field := range fields {
			trials = append(trials, trial{code: fmt.Sprintf(format, field, fmt.Sprintf(option, "Value")), mayMiss: true})
		}
	}
	return trials
}

func TestVetAgreesWithTheLibrary(t *testing.T) {
	trials := append(queryTrials(), mappingTrials()...)
	lines := strings.Split(preamble, "\n")
	firstLine := len(lines) + 1
	for _, each := range trials {
		lines = append(lines, each.code)
	}
	source := []byte(strings.Join(lines, "\n") + "\n}}\n")
	file, err := filepath.Abs(filepath.Join(program, "cases.go"))
	must(t, err)

	reported := reportedLines(t, file, source)
	refused := refusedLines(t, file, source)
	for i, each := range trials {
		report, isReported := reported[firstLine+i]
		isRefused := refused[firstLine+i]
		switch {
		case isReported && !isRefused:
			t.Errorf("a false alarm: %s: %s", each.code, report)
		case isRefused && !isReported && !each.mayMiss:
			t.Errorf("a miss: %s", each.code)
		}
	}
	t.Logf("of %d trials, the library refuses %d and vet reports %d", len(trials), len(refused), len(reported))
}

func reportedLines(t *testing.T, file string, source []byte) map[int]string {
	t.Helper()
	config := &packages.Config{Context: t.Context(), Mode: packages.LoadAllSyntax, Overlay: map[string][]byte{file: source}}
	loaded, err := packages.Load(config, program)
	must(t, err)
	if packages.PrintErrors(loaded) > 0 {
		t.FailNow()
	}
	graph, err := checker.Analyze([]*analysis.Analyzer{vet.Analyzer}, loaded, nil)
	must(t, err)
	reports := map[int]string{}
	for _, d := range graph.Roots[0].Diagnostics {
		reports[loaded[0].Fset.Position(d.Pos).Line] = d.Message
	}
	return reports
}

func refusedLines(t *testing.T, file string, source []byte) map[int]bool {
	t.Helper()
	dir := t.TempDir()
	written := filepath.Join(dir, "cases.go")
	must(t, os.WriteFile(written, source, 0o600))
	overlay, err := json.Marshal(map[string]any{"Replace": map[string]string{file: written}})
	must(t, err)
	overlayFile := filepath.Join(dir, "overlay.json")
	must(t, os.WriteFile(overlayFile, overlay, 0o600))

	run := exec.CommandContext(t.Context(), "go", "run", "-overlay", overlayFile, program, filepath.Join(dir, "shop.db"))
	run.Stderr = t.Output()
	out, err := run.Output()
	must(t, err)
	refused := map[int]bool{}
	for number := range strings.FieldsSeq(string(out)) {
		line, err := strconv.Atoi(number)
		must(t, err)
		refused[line] = true
	}
	return refused
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
