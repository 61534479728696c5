package drift

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// This file compares indexes.

func (c *comparison) indexes(t *schema.Table, stored *survey.Table) {
	if stored.Kind != survey.Base {
		return
	}
	for _, need := range t.Needs {
		x, possible := withinReach(t, stored, need)
		if !possible {
			continue
		}
		if !isServed(t, stored, x) {
			c.addIndex(t, stored, x)
		}
		if x.Live {
			c.indexesOverMarked(t, stored, x)
		}
	}
}

// withinReach returns an index without the columns that the table does without, and whether all
// the others are there or are being added.
func withinReach(t *schema.Table, stored *survey.Table, need schema.Index) (x schema.Index, possible bool) {
	x = schema.Index{Unique: need.Unique, Live: need.Live}
	for _, name := range need.Columns {
		switch {
		case willHave(t, stored, name):
			x.Columns = append(x.Columns, name)
		case !t.Column(name).Inherited:
			return x, false
		}
	}
	return x, true
}

// willHave reports whether a column is there, or is being added.
func willHave(t *schema.Table, stored *survey.Table, name string) bool {
	col := t.Column(name)
	byHand := col.Essential || col.Refers && col.NotNull
	return stored.Column(name) != nil || !byHand
}

func isServed(t *schema.Table, stored *survey.Table, x schema.Index) bool {
	switch {
	case x.Live:
		hasKey := stored.Primary != nil && stored.Covers(x.Columns, stored.Primary)
		return hasKey || stored.UniqueAmongLive(x.Columns, t.Live.Column.Name)
	case x.Unique:
		return stored.UniqueBy(x.Columns)
	}
	own := slices.DeleteFunc(slices.Clone(x.Columns), func(name string) bool { return t.Column(name).Inherited })
	return stored.Indexed(x.Columns) || len(own) > 0 && stored.Indexed(own)
}

func (c *comparison) addIndex(t *schema.Table, stored *survey.Table, x schema.Index) {
	isNewAndFilled := func(name string) bool { return stored.Column(name) == nil && t.Column(name).NotNull }
	stored.Indexes = append(stored.Indexes, &survey.Index{Columns: x.Columns, Unique: x.Unique, Partial: x.Live})
	if x.Unique && slices.ContainsFunc(x.Columns, isNewAndFilled) {
		unchanged := stored.Table // since nothing is done
		create := c.dialect.AddIndex(t, x, &unchanged)
		c.note(MissingIndex, t, x.Columns, "give each row its own value in the new column, and then "+strings.Join(create, "; "))
		return
	}
	detail := ""
	if x.Live {
		detail = "it must be unique among the rows that are not deleted"
	} else if x.Unique {
		detail = "it must be unique"
	}
	c.note(MissingIndex, t, x.Columns, detail, c.dialect.AddIndex(t, x, &stored.Table)...)
}

// indexesOverMarked notes the indexes in which a deleted row would keep the values of x taken.
func (c *comparison) indexesOverMarked(t *schema.Table, stored *survey.Table, x schema.Index) {
	for _, have := range stored.Indexes {
		alike := stored.Covers(x.Columns, have.Columns) && stored.Covers(have.Columns, x.Columns)
		if !alike || !have.Unique || have.Partial || have.Primary {
			continue
		}
		remedy := cmp.Or(c.dialect.DropIndex(t.Name, have.Name, have.Constraint), "rebuild the table without it")
		c.note(WrongIndex, t, x.Columns, fmt.Sprintf("the index %q keeps the values of deleted rows taken; %s", have.Name, remedy))
	}
}
