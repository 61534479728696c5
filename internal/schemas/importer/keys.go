package importer

import (
	"slices"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// single reports whether an owner has at most one of e.
func (e *entity) single() bool { return e.UniqueBy(e.parent.columns) }

func (e *entity) pointsToOwner(column string) bool {
	return e.parent != nil && e.Has(e.parent.columns, column)
}

// ownKey returns the columns of e's key that do not point to its owner.
func (e *entity) ownKey() []string { return slices.DeleteFunc(slices.Clone(e.Key()), e.pointsToOwner) }

// isValue reports whether e's rows are known only by their content.
func (e *entity) isValue() bool { return e.parent != nil && len(e.ownKey()) == 0 && !e.single() }

// identity returns e's key in the order in which a mapping has it: its owner's first.
func (e *entity) identity() []string {
	if e.parent == nil {
		return e.Key()
	}
	inherited := slices.DeleteFunc(e.parentColumns(), func(name string) bool { return !e.Has(e.Key(), name) })
	return append(inherited, e.ownKey()...)
}

func (e *entity) parentColumns() (columns []string) {
	owner := e.owner()
	for _, target := range owner.identity() {
		at := slices.IndexFunc(e.parent.targets, func(to string) bool { return owner.Has([]string{to}, target) })
		columns = append(columns, e.Column(e.parent.columns[at]).Name)
	}
	return columns
}

// generatedColumn returns the column of the key that the database fills, or nil.
func (e *entity) generatedColumn() *catalog.Column {
	for _, name := range e.ownKey() {
		c := e.Column(name)
		counts := c.Serial && (len(e.Key()) == 1 || e.Defaulted[c.Name]) // a part of a composite key on SQLite does not
		canBeGenerated := c.Class == catalog.Int || c.Class == catalog.Decimal || c.Class == catalog.UUID || c.Class.IsText()
		isComputed := canBeGenerated && isExpression(e.defaultOf(c))
		if counts || isComputed {
			return c
		}
	}
	return nil
}

// putGeneratedLast reorders the key as mapping.Generated wants it.
func (e *entity) putGeneratedLast() {
	c := e.generatedColumn()
	if c == nil {
		return
	}
	others := slices.DeleteFunc(slices.Clone(e.Key()), func(name string) bool { return e.Column(name) == c })
	e.Primary = slices.Concat(others, []string{c.Name})
}

// typeOfKey returns the Go type for a column of e's key.
func (e *entity) typeOfKey(c *catalog.Column) string {
	if c.Class == catalog.Decimal && c == e.generatedColumn() { // by a sequence
		return "int64"
	}
	return keyType(c)
}
