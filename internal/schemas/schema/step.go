package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// Step is one statement of a migration, and what takes it back.
type Step struct {
	Do   string
	Last bool // it waits for all the others: its triggers could keep them from running

	// Optional says that it does nothing if there is already something with its Name.
	Optional bool

	// Undoable, unless it is nil, stands for Do where Undo is to follow. It leaves no name
	// and no index to the engine.
	Undoable []string

	Table string   // in which it makes something
	Name  string   // of the table, column, index or constraint that it makes, or ""
	Undo  []string // nil if undoing an earlier step takes care of it
	Guard []string // they fail if Undo would lose data
}

// Statements returns what some steps do.
func Statements(steps []Step) []string {
	statements := make([]string, len(steps))
	for i, step := range steps {
		statements[i] = step.Do
	}
	return statements
}

// AddTable is Create as steps.
func (d Dialect) AddTable(t *Table) []Step {
	var steps []Step
	for _, statement := range d.Create(t) {
		steps = append(steps, Step{Do: statement})
	}
	steps[0].Table = t.Name.Table
	steps[0].Name = t.Name.Table
	steps[0].Undo = []string{"DROP TABLE " + d.Table(t.Name)}
	steps[0].Guard = d.guard(t.Name, allRows, t.Name.Table)
	return steps
}

// AddPlainIndex is CreateIndex as a step.
func (d Dialect) AddPlainIndex(table catalog.Name, x Index, stored *catalog.Table) Step {
	return d.indexStep(table, d.freeIndexName(table, x), d.CreateIndex(table, x, stored))
}

func (d Dialect) indexStep(table catalog.Name, name, create string) Step {
	const ownedByConstraint = false
	return Step{Do: create, Table: table.Table, Name: name, Undo: []string{d.DropIndex(table, name, ownedByConstraint)}}
}

func (d Dialect) columnStep(table catalog.Name, name, definition string) Step {
	alter := "ALTER TABLE " + d.Table(table)
	return Step{Do: alter + " ADD COLUMN " + definition, Table: table.Table, Name: name, Undo: []string{alter + " DROP COLUMN " + d.Ident(name)}}
}

// AddReference returns the step that gives a table a resolved reference, on an engine without
// FixedConstraints. Indexes has the columns of each index that the table has by then.
func (d Dialect) AddReference(table catalog.Name, r Reference, indexes [][]string) Step {
	alter := "ALTER TABLE " + d.Table(table)
	name := shortened(table.Table + "_" + strings.Join(r.Columns, "_") + "_fkey")
	step := Step{
		Do:       alter + " ADD " + d.foreignKey(r.ForeignKey),
		Undoable: []string{fmt.Sprintf("%s ADD CONSTRAINT %s %s", alter, d.Ident(name), d.foreignKey(r.ForeignKey))},
		Table:    table.Table,
		Name:     name,
		Undo:     []string{fmt.Sprintf("%s %s %s", alter, d.DropReference, d.Ident(name))},
	}
	serves := func(columns []string) bool { return StartsWith(columns, r.Columns) }
	if d.IndexesReferences && !slices.ContainsFunc(indexes, serves) {
		index := d.AddPlainIndex(table, Index{Columns: r.Columns}, nil)
		step.Undoable = slices.Insert(step.Undoable, 0, index.Do)
		step.Undo = append(step.Undo, index.Undo...)
	}
	return step
}

// StartsWith reports whether the first of some columns are others, whatever their case.
func StartsWith(columns, first []string) bool {
	return len(columns) >= len(first) && slices.EqualFunc(columns[:len(first)], first, strings.EqualFold)
}

// KeepIndex returns the statement that makes an index one of the table's own. An engine that
// IndexesReferences drops any that it has made itself, as soon as another can do the job.
func (d Dialect) KeepIndex(table catalog.Name, name string, columns []string) string {
	return fmt.Sprintf("ALTER TABLE %s DROP INDEX %s, ADD INDEX %[2]s %s", d.Table(table), d.Ident(name), d.list(columns))
}

// guard returns the statements that fail if some rows have data in a table or a column.
func (d Dialect) guard(table catalog.Name, condition, what string) []string {
	plain := func(r rune) rune {
		if r < ' ' || r > '~' || strings.ContainsRune(`'"\,%$`, r) {
			return '_'
		}
		return r
	}
	return d.Refuse(d.Table(table), condition, "granary: Down would lose the data in "+strings.Map(plain, what))
}
