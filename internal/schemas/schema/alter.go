package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
)

// CreateIndex returns the statement that adds x to a table whose columns are as
// stored says, if that is not nil.
func (d Dialect) CreateIndex(table catalog.Name, x Index, stored *catalog.Table) string {
	name, kind := catalog.Name{Table: d.freeIndexName(table, x)}, "INDEX"
	if d.LocalSchemas {
		name.Schema, table.Schema = table.Schema, ""
	}
	if x.Unique {
		kind = "UNIQUE INDEX"
	}
	return fmt.Sprintf("CREATE %s %s ON %s %s", kind, d.Table(name), d.Table(table), d.keyParts(x, stored))
}

// freeIndexName is indexName, with a number if that is among the IndexNames.
func (d Dialect) freeIndexName(table catalog.Name, x Index) string {
	name := indexName(table, x)
	isName := func(taken string) bool { return strings.EqualFold(taken, name) }
	for n := 2; slices.ContainsFunc(d.IndexNames, isName); n++ {
		numbered := x
		numbered.Columns = append(slices.Clip(x.Columns), fmt.Sprint(n))
		name = indexName(table, numbered)
	}
	return name
}

// CreateIndexWithKeys is CreateIndex for keys that are already SQL. The index is named after the
// table and some words, and is numbered if that name is taken.
func (d Dialect) CreateIndexWithKeys(table catalog.Name, words, keys []string, taken func(name string) bool) string {
	name := catalog.Name{Table: indexName(table, Index{Columns: words})}
	for n := 2; taken(name.Table); n++ {
		name.Table = indexName(table, Index{Columns: append(slices.Clip(words), fmt.Sprint(n))})
	}
	if d.LocalSchemas {
		name.Schema, table.Schema = table.Schema, ""
	}
	return fmt.Sprintf("CREATE INDEX %s ON %s (%s)", d.Table(name), d.Table(table), strings.Join(keys, ", "))
}

// CreateLiveIndex is CreateIndex for one that is unique among the rows that meet a filter. Without
// partial indexes that takes model.LiveColumn, which it adds to stored if that lacks it.
func (d Dialect) CreateLiveIndex(table catalog.Name, columns []string, live model.Filter, stored *catalog.Table) []string {
	return Statements(d.addLiveIndex(table, columns, live, stored))
}

func (d Dialect) addLiveIndex(table catalog.Name, columns []string, live model.Filter, stored *catalog.Table) (steps []Step) {
	x := Index{Columns: columns, Unique: true, Live: true}
	if d.PartialIndexes {
		step := d.AddPlainIndex(table, x, stored)
		step.Do += " WHERE " + d.condition(live)
		return []Step{step}
	}
	if stored.Column(model.LiveColumn) == nil {
		steps = append(steps, d.columnStep(table, model.LiveColumn, d.liveColumn(live)))
		stored.Columns = append(stored.Columns, catalog.Column{Name: model.LiveColumn})
	}
	return append(steps, d.AddPlainIndex(table, overAllRows(x), stored))
}

// AddIndex returns the steps that give t, which exists as stored says, an index that it needs.
func (d Dialect) AddIndex(t *Table, x Index, stored *catalog.Table) []Step {
	if x.Live {
		return d.addLiveIndex(t.Name, x.Columns, t.Live, stored)
	}
	if x.Unique || !t.isQueried(x) {
		return []Step{d.AddPlainIndex(t.Name, x, stored)}
	}
	return append([]Step{d.AddPlainIndex(t.Name, d.sorted(t, x), stored)}, d.createForPrefixes(t, x.Columns)...)
}

func (t *Table) isQueried(x Index) bool {
	return slices.ContainsFunc(t.Queried, func(columns []string) bool { return slices.Equal(columns, x.Columns) })
}

// sorted has an index of a root that queries use go on with the key, as every order does.
func (d Dialect) sorted(t *Table, x Index) Index {
	if !d.BareIndexes || !t.isQueried(x) {
		return x
	}
	key := slices.DeleteFunc(slices.Clone(t.RootKey), func(name string) bool { return slices.Contains(x.Columns, name) })
	return Index{Columns: slices.Concat(x.Columns, key)}
}

// createForPrefixes returns the step, if one is needed, that lets an index find the prefixes
// of the last of some columns.
func (d Dialect) createForPrefixes(t *Table, columns []string) []Step {
	last := t.Column(columns[len(columns)-1])
	isPlainText := last != nil && last.SQL == "" && last.Suits.Class == catalog.Text && last.Suits.Meant == catalog.Any
	if d.PrefixClass == "" || !isPlainText {
		return nil
	}
	name := indexName(t.Name, Index{Columns: append(slices.Clone(columns), "prefix")})
	parts := strings.TrimSuffix(d.list(columns), ")") + " " + d.PrefixClass + ")"
	create := fmt.Sprintf("CREATE INDEX IF NOT EXISTS %s ON %s %s", d.Ident(name), d.Table(t.Name), parts)
	step := d.indexStep(t.Name, name, create)
	step.Optional = true
	return []Step{step}
}

// DropIndex returns the statement that removes an index, or the constraint that
// owns it. It returns "" if there is none.
func (d Dialect) DropIndex(table catalog.Name, index string, constraint bool) string {
	switch {
	case d.InlineIndexes:
		return fmt.Sprintf("DROP INDEX %s ON %s", d.Ident(index), d.Table(table))
	case !constraint:
		return "DROP INDEX " + d.Table(catalog.Name{Schema: table.Schema, Table: index})
	case d.FixedConstraints:
		return ""
	}
	return fmt.Sprintf("ALTER TABLE %s DROP CONSTRAINT %s", d.Table(table), d.Ident(index))
}

// AddKey returns the statements that give a table a new, generated primary key.
func (d Dialect) AddKey(table catalog.Name, column string) []string {
	c := Column{Name: column, Suits: catalog.Type{Class: catalog.Int, Bits: 64}, Generated: true}
	if !d.FixedConstraints {
		return []string{d.columnStep(table, column, d.column(c)).Do + " PRIMARY KEY"}
	}
	// Such a table can only gain a unique column, filled from its hidden key.
	name, rows := d.Ident(column), d.Ident(table.Table)
	return []string{
		fmt.Sprintf("ALTER TABLE %s ADD COLUMN %s INTEGER NOT NULL DEFAULT 0", d.Table(table), name),
		fmt.Sprintf("UPDATE %s SET %s = rowid", d.Table(table), name),
		d.CreateIndex(table, Index{Columns: []string{column}, Unique: true}, nil),
		fmt.Sprintf("CREATE TRIGGER %s AFTER INSERT ON %s WHEN NEW.%s = 0 BEGIN UPDATE %[2]s SET %[3]s = (SELECT max(%[3]s) + 1 FROM %[2]s) WHERE rowid = NEW.rowid; END",
			d.Table(catalog.Name{Schema: table.Schema, Table: table.Table + "_" + column + "_fill"}), rows, name),
	}
}
