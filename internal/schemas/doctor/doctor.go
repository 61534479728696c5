// Package doctor finds common faults in any schema. It does no I/O.
package doctor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// Finding is one fault. Its JSON form is part of the command's output.
type Finding struct {
	Kind    string   `json:"kind"`
	Table   string   `json:"table"`
	Columns []string `json:"columns"`
	Detail  string   `json:"detail"`
	Fix     []string `json:"fix"`
}

// Examine returns the findings, table by table.
func Examine(d schema.Dialect, tables []*survey.Table) []Finding {
	findings := []Finding{}
	for _, t := range tables {
		if t.Kind != survey.Base || t.Inherited {
			continue
		}
		note := func(kind string, columns []string, detail string, fix ...string) {
			findings = append(findings, Finding{kind, t.Name.String(), columns, detail, fix})
		}
		if t.Key() == nil {
			findings = append(findings, missingKey(d, t))
		}
		for _, x := range t.Indexes {
			if by := replacement(t, x); by != nil {
				if drop := d.DropIndex(t.Name, x.Name, x.Constraint); drop != "" {
					note("duplicate-index", x.Columns, fmt.Sprintf("the index %q does the job of %q", by.Name, x.Name), drop)
				}
			}
		}
		findings = append(findings, uselessUniques(d, t)...)
		planned := *t // with the indexes that are advised
		widestFirst := func(a, b *survey.ForeignKey) int { return len(b.Columns) - len(a.Columns) }
		for _, fk := range slices.SortedStableFunc(slices.Values(t.ForeignKeys), widestFirst) {
			if !planned.Indexed(fk.Columns) {
				note("unindexed-foreign-key", fk.Columns, fmt.Sprintf("no index over all rows starts with the foreign key (%s) to %q", strings.Join(fk.Columns, ", "), fk.Table),
					d.CreateIndex(t.Name, schema.Index{Columns: fk.Columns}, &t.Table))
				planned.Indexes = append(slices.Clip(planned.Indexes), &survey.Index{Columns: fk.Columns})
			}
		}
	}
	return findings
}

// replacement returns an index that makes x needless, or nil. Of two that are alike,
// the stronger stays, or else the earlier.
func replacement(t *survey.Table, x *survey.Index) *survey.Index {
	strength := func(x *survey.Index) int {
		return -slices.Index([]bool{x.Primary, x.Constraint, x.Unique, true}, true)
	}
	if x.Variant || x.Primary {
		return nil
	}
	if slices.Equal(x.Columns, t.Primary) && !slices.ContainsFunc(t.Indexes, func(x *survey.Index) bool { return x.Primary }) {
		return &survey.Index{Name: "PRIMARY KEY"} // one that is the table's own order
	}
	for i, other := range t.Indexes {
		if other == x || other.Variant || len(other.Columns) < len(x.Columns) || !slices.Equal(other.Columns[:len(x.Columns)], x.Columns) {
			continue
		}
		longer := len(other.Columns) > len(x.Columns)
		if longer && !x.Unique || !longer && (strength(other) > strength(x) || strength(other) == strength(x) && i < slices.Index(t.Indexes, x)) {
			return other
		}
	}
	return nil
}
