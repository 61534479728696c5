package drift

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// This file compares indexes.

func (c *comparison) indexes(t *schema.Table, stored *survey.Table) {
	if stored.Kind != survey.Base {
		return
	}
	for _, need := range t.Needs {
		x, possible := c.withinReach(t, need)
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
func (c *comparison) withinReach(t *schema.Table, need schema.Index) (x schema.Index, possible bool) {
	x = schema.Index{Unique: need.Unique, Live: need.Live}
	if need.Live && c.anyIs(leftOut, t.Name, t.Live.Column.Name) {
		return x, false
	}
	for _, name := range need.Columns {
		switch {
		case !c.anyIs(leftOut, t.Name, name):
			x.Columns = append(x.Columns, name)
		case !t.Column(name).Inherited:
			return x, false
		}
	}
	return x, true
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
	wouldRepeat := c.anyIs(addedFilled, t.Name, x.Columns...) && !c.anyIs(addedEmpty, t.Name, x.Columns...)
	stored.Indexes = append(stored.Indexes, &survey.Index{Columns: x.Columns, Unique: x.Unique, Partial: x.Live})
	if x.Unique && wouldRepeat {
		unchanged := stored.Table // since nothing is done
		create := schema.Statements(c.dialect.AddIndex(t, x, &unchanged))
		c.note(MissingIndex, t, x.Columns, "give each row its own value in the new column, and then "+strings.Join(create, "; "))
		return
	}
	detail := ""
	if x.Live {
		detail = "it must be unique among the rows that are not deleted"
	} else if x.Unique {
		detail = "it must be unique"
	}
	isThere := func(step schema.Step) bool { // and so is not for an undoing to drop
		return step.Optional && slices.ContainsFunc(stored.Indexes, func(have *survey.Index) bool { return have.Name == step.Name })
	}
	steps := slices.DeleteFunc(c.dialect.AddIndex(t, x, &stored.Table), isThere)
	c.keepDisplaced(t, stored, x, &steps[0])
	c.note(MissingIndex, t, x.Columns, detail, steps...)
}

// keepDisplaced has the first step towards x keep the indexes that the engine may have made for
// foreign keys, and would drop in its favour. Without them, x could not be dropped again.
func (c *comparison) keepDisplaced(t *schema.Table, stored *survey.Table, x schema.Index, first *schema.Step) {
	if !c.dialect.IndexesReferences {
		return
	}
	var keep []string
	for _, have := range stored.Indexes {
		isPlain := have.Name != "" && !have.Unique && !have.Variant
		isForKey := slices.ContainsFunc(stored.ForeignKeys, func(fk *survey.ForeignKey) bool { return slices.Equal(fk.Columns, have.Columns) })
		if isPlain && isForKey && schema.StartsWith(x.Columns, have.Columns) {
			keep = append(keep, c.dialect.KeepIndex(t.Name, have.Name, have.Columns))
		}
	}
	if keep != nil {
		first.Undoable = slices.Concat(keep, []string{first.Do})
	}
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

func indexNames(tables map[catalog.Name]*survey.Table) (names []string) {
	for _, t := range tables {
		if t == nil {
			continue
		}
		for _, x := range t.Indexes {
			names = append(names, x.Name)
		}
	}
	return names
}
