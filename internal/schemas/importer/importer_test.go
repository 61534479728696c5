package importer

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestMain(m *testing.M) {
	dbtest.SeedProperties(300)
	m.Run()
}

// anySchema has awkward names, and foreign keys that may form cycles.
func anySchema(t *rapid.T) (tables []*survey.Table) {
	word := rapid.SampledFrom([]string{"id", "ID", "a", "as", "A", "type", "9", "_", " ", `"`, "名", "ß", "ǅ", "\n", ".", "key", "doc", "test", "position", "version", "_id", "item", "user", "tag", "s", "deleted"})
	name := rapid.Map(rapid.SliceOfN(word, 1, 3), func(words []string) string { return strings.Join(words, "") })
	for _, table := range rapid.SliceOfNDistinct(name, 1, 6, rapid.ID).Draw(t, "tables") {
		next := &survey.Table{Name: catalog.Name{Table: table}, Kind: survey.Base}
		for _, column := range rapid.SliceOfNDistinct(name, 2, 4, strings.ToLower).Draw(t, "columns") {
			next.Columns = append(next.Columns, catalog.Column{Name: column, Type: catalog.Type{Class: catalog.Int}, NotNull: true})
		}
		for _, c := range next.Columns[:rapid.IntRange(0, 2).Draw(t, "key")] {
			next.Primary = append(next.Primary, c.Name)
		}
		tables = append(tables, next)
	}
	for _, from := range tables {
		for _, to := range rapid.SliceOfN(rapid.SampledFrom(tables), 0, 2).Draw(t, "targets") {
			fk := &survey.ForeignKey{Table: to.Name, To: to.Primary, Cascades: rapid.Bool().Draw(t, "cascades")}
			for _, c := range rapid.Permutation(from.Columns).Draw(t, "own")[:len(to.Primary)] {
				fk.Columns = append(fk.Columns, c.Name)
			}
			if to.Primary != nil {
				from.ForeignKeys = append(from.ForeignKeys, fk)
			}
		}
	}
	return tables
}

func TestAnySchemaGivesADomainThatCompilesAndAReportOfEveryTable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tables := anySchema(t)
		p, err := Propose(tables, Choices{})
		if err != nil {
			t.Fatal(err)
		}
		if lines := strings.Count(p.Report(), "\n") - strings.Count(p.Report(), "  note: "); lines != len(tables) {
			t.Fatalf("%d tables are reported as\n%s", len(tables), p.Report())
		}
		for _, e := range p.all {
			isOutsider := func(r *reference) bool { return !r.from.within(e) }
			if e.parent != nil && slices.ContainsFunc(e.referrers, isOutsider) {
				t.Fatalf("%q is owned, and another refers to it:\n%s", e.Name, p.Report())
			}
		}
		files, err := p.Files("app")
		if err != nil && len(p.roots) > 0 {
			t.Fatal(err)
		}
		fset, domain := token.NewFileSet(), []*ast.File(nil)
		for path, source := range files {
			file, err := parser.ParseFile(fset, path, source, 0)
			if err != nil {
				t.Fatal(err)
			}
			if strings.HasPrefix(path, "domain/") {
				domain = append(domain, file)
			}
		}
		if _, err := new(types.Config).Check("domain", fset, domain, nil); err != nil {
			t.Fatal(err)
		}
	})
}

func TestASpareKeyIsNotMapped(t *testing.T) {
	table := &survey.Table{Kind: survey.Base, Primary: []string{schema.SpareColumn}}
	table.Columns = []catalog.Column{{Name: "value"}, {Name: schema.SpareColumn}}
	p, err := Propose([]*survey.Table{table}, Choices{})
	dbtest.Must(t, err)
	if e := p.all[0]; e.Key() != nil || len(e.Columns) != 1 {
		t.Errorf("it has the key %v and the columns %v", e.Key(), e.Columns)
	}
}
