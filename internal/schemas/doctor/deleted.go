package doctor

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
	"github.com/granary-go/granary/internal/values/value"
)

var (
	deletionName = regexp.MustCompile(`(?i)delet|remov|discard|archiv|trash`)
	timeName     = regexp.MustCompile(`(?i:date|time|_at$|_on$)|At$`) // of a column or of its type
)

// uselessUniques finds the unique indexes that end in the time of a soft deletion. That is NULL in
// the live rows, and no two NULLs clash, so these are the very rows that it leaves alone.
func uselessUniques(d schema.Dialect, t *survey.Table) (findings []Finding) {
	stored := t.Table
	stored.Columns = slices.Clone(stored.Columns) // the fixes may add one
	for _, x := range t.Indexes {
		columns, mark := x.Columns[:len(x.Columns)-1], x.Columns[len(x.Columns)-1]
		suspect := x.Unique && !x.Partial && !t.NullsClash(x) && len(columns) > 0 && isDeletionTime(t.Column(mark))
		if !suspect || slices.Contains(columns, "") || t.UniqueBy(columns) || t.UniqueAmongLive(columns, mark) {
			continue
		}
		live := model.Filter{Column: &model.Column{Name: mark}, Values: []value.Value{value.Null}}
		fix := []string{}
		if d.PartialIndexes || stored.Column(model.LiveColumn) == nil { // else that may go by another time
			fix = d.CreateLiveIndex(t.Name, columns, live, &stored)
		}
		findings = append(findings, Finding{
			Kind:    "nullable-unique",
			Table:   t.Name.String(),
			Columns: x.Columns,
			Detail:  fmt.Sprintf("the index %q ends in %s, which is NULL in the rows that are not deleted, so those can repeat (%s)", x.Name, mark, strings.Join(columns, ", ")),
			Fix:     fix,
		})
	}
	return findings
}

// isDeletionTime goes by a column's name and its type. The column may be nil.
func isDeletionTime(c *catalog.Column) bool {
	if c == nil || c.NotNull || !deletionName.MatchString(c.Name) {
		return false
	}
	if c.Flexible {
		return timeName.MatchString(c.Name) || timeName.MatchString(c.SQL)
	}
	return c.Class == catalog.Time || c.Class == catalog.Date
}
