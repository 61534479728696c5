package model

import (
	"strconv"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// Remote says where a root finds a column that is not its own.
type Remote struct {
	Path   string
	Links  []Link
	Column *Column // of the last link's entity
}

// A Link leads to the rows of Entity whose To columns equal the From columns of the row before.
type Link struct {
	Entity   *Entity
	From, To []*Column
	Within   []Filter // what those rows must meet too
}

// RemoteColumn returns the stand-in for the nth of the remote columns that are read with a root.
// It is NULL where the links lead to no row.
func (m *Model) RemoteColumn(r *Remote, n int) *Column {
	col := r.Column.KeepingNull()
	col.Remote = r
	col.Name = "granary_sort_" + strconv.Itoa(n)
	col.Index = len(m.Root.Columns) + n
	col.Stored.NotNull = false
	return col
}

// KeepingNull returns c as a column in which NULL does not count as zero.
func (c *Column) KeepingNull() *Column {
	plain := *c
	plain.keepsNull = true
	return &plain
}

// JoinsWith reports whether every engine can compare c with another column, and finds by that
// what it would find by c's values.
func (c *Column) JoinsWith(other *Column) bool {
	a, b := &c.Stored.Type, &other.Stored.Type
	alike := a.Class == b.Class && a.Collation == b.Collation && a.Lenient == b.Lenient
	return alike && (a.Class == catalog.Int || a.Class == catalog.Text && a.Labels == nil && b.Labels == nil || a.SQL == b.SQL)
}

// InTree reports whether e is below the top of a tree.
func (e *Entity) InTree() bool { return e != nil && (e.Recursive || e.Owner.InTree()) }
