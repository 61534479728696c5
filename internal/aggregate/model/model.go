// Package model compiles a mapping: it checks declarations against Go types and
// a database's catalog, and resolves every field to an offset and a codec. A
// Model is immutable. Nothing here does I/O or knows an engine.
package model

import (
	"reflect"
	"slices"
	"sync"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// MaxDepth is how many levels of children an aggregate may have below its root.
const MaxDepth = 256

// Model is a compiled mapping.
type Model struct {
	Root     *Entity
	Entities []*Entity  // by Index; an owner comes before its children
	Whole    *Selection // what an ordinary load reads
	Keys     *Selection // only each root's key and version
	Stamp    *Entity    // the Top of Keys

	// Owners reads the children that own others, marked or not, as rows of a model of its own.
	// It is nil unless there are such children, and some rows can be hidden.
	Owners *Selection

	Timed      bool // it has a stamp or a mark,
	HoldsRoles bool // and a field holds one

	Cached    bool
	Region    string
	Overwrite bool
	Records   *Records // nil if the root is the user's own type

	selections sync.Map

	// IDColumns is the root's key without its tenant: the parts that an ID has.
	IDColumns []*Column
	idOffsets []uintptr // of each within an ID
}

// Tables lists the tables of the aggregate, each once, the root's first.
func (m *Model) Tables() []catalog.Name {
	var names []catalog.Name
	for _, e := range m.Entities {
		if !slices.Contains(names, e.Table) {
			names = append(names, e.Table)
		}
	}
	return names
}

// AppendID appends the values of the IDColumns in the ID at id.
func (m *Model) AppendID(key []value.Value, id mem.Ptr) ([]value.Value, error) {
	for i, c := range m.IDColumns {
		v, err := c.Codec.Get(id.Add(m.idOffsets[i]))
		if err != nil {
			return key, c.Blame(err)
		}
		key = append(key, v)
	}
	return key, nil
}

// NewID returns the ID, of type t, in which the IDColumns have the given values.
func (m *Model) NewID(t reflect.Type, key []value.Value) (mem.Ptr, error) {
	id := mem.New(t)
	for i, c := range m.IDColumns {
		if err := c.Codec.Set(id.Add(m.idOffsets[i]), key[i]); err != nil {
			return id, c.Blame(err)
		}
	}
	return id, nil
}

// Entity is the root of an aggregate, or one kind of child in it.
//
// A row's identity is the first Scope values of its Parent columns, followed by
// its Key. A child's Parent columns hold the end of its owner's identity: the
// owner's key alone where that is unique, and more of it where it is not.
//
// A tree is two entities on one table: its top level, and a Recursive entity
// for all the levels below, which is among its own Children.
type Entity struct {
	Index int
	Name  string       // the Go type, for messages
	Type  reflect.Type // of a row in memory; see Rows
	Table catalog.Name

	Owner    *Entity
	Field    string // in the owner
	Path     string // from the root, joined by dots
	Holder   Holder
	Children []*Entity

	Columns   []*Column // those that fields hold
	Key       []*Column // among Columns; empty for values and for a keyless Child
	Version   *Column   // among Columns, or nil
	Document  *Column   // among Columns, or nil: it holds the whole row
	Generated *Column   // the part of Key that the database assigns, or nil
	Parent    []*Column
	Scope     int
	Position  *Column
	Events    *Events // of a root, or nil

	Unions []*Union // those whose kinds are among Columns, each before those within it
	Kinds  *Union   // among Unions, if a row is itself an interface

	// The columns that have a Role. Each may be nil.
	Tenant           *Column // of a root, among Columns
	Created, Updated *Column
	Mark             *Column
	Unheld           []*Column // those of them that no field holds
	Live             []Filter  // what the rows meet that are not marked

	LazyColumns []*Column // written with the row, and loaded each through its Part
	Refs        []*Column // the Columns that hold a lazy.Ref
	HasLazy     bool      // it, or something that it owns, has a lazy field
	Tally       *Entity   // of a lazy.List

	// An auxiliary entity reads a part of another's table. It is the Part of
	// the lazy column Inline, or a Tally, which Counts.
	Inline *Column
	Counts bool

	Link      bool      // the rows are the ids of a many-to-many relation
	Recursive bool      // the levels of a tree below its top
	Unparent  []*Column // the top of a tree: the columns that are NULL there

	Indexes       []Index
	Uniques       []Unique
	AllUniques    []catalog.Unique // those over unmapped columns too
	HasTriggers   bool             // a write to its table may write to others
	Redirects     bool             // an insert may land in another table, and not be counted
	Ruled         bool             // only the client can count its inserts
	PartialUnique bool             // its table has a unique index over only some of its rows

	Deep      []*Column // the Columns that a plain copy of a row does not capture
	ReadsBack bool      // the database fills some of its Columns

	all []*Column
}

// AllColumns returns the columns of a loaded row: Parent, Position and Columns.
func (e *Entity) AllColumns() []*Column { return slices.Clip(e.all) }

// StoredColumns returns all the columns of e's table that the mapping has.
func (e *Entity) StoredColumns() []*Column { return slices.Concat(e.all, e.LazyColumns, e.Unheld) }

// Top returns the root of e's model.
func (e *Entity) Top() *Entity {
	for e.Owner != nil {
		e = e.Owner
	}
	return e
}

// IsAuxiliary reports whether e has no table of its own.
func (e *Entity) IsAuxiliary() bool { return e.Inline != nil || e.Counts }

// FilledBack reports whether e, or anything that it owns, ReadsBack.
func (e *Entity) FilledBack() bool {
	return e.ReadsBack || slices.ContainsFunc(e.Children, func(child *Entity) bool { return child != e && child.FilledBack() })
}

// IsLeaf reports whether e's rows own no others.
func (e *Entity) IsLeaf() bool { return len(e.Children) == len(e.LazyColumns) }

// FoundByOwnKey reports whether e's rows can be found, and given to their root, without a
// join. Integers are the only keys that are spelled in just one way. Such a read also brings
// the rows of a root that does not exist.
func (e *Entity) FoundByOwnKey() bool {
	ownedByRoot := e.Owner != nil && e.Owner.Owner == nil && !e.Recursive
	return ownedByRoot && allIntegers(e.Parent) && allIntegers(e.Owner.Key)
}

func allIntegers(cols []*Column) bool {
	for _, c := range cols {
		if c.Stored.Class != catalog.Int {
			return false
		}
	}
	return true
}

// IsValue reports whether rows have no identity and are compared by content.
func (e *Entity) IsValue() bool { return len(e.Key) == 0 && e.Holder.Kind != One }

// Addressable reports whether a statement can pick out one of e's values, by its
// position or by its content.
func (e *Entity) Addressable() bool {
	return e.Position != nil || !slices.ContainsFunc(e.Columns, func(c *Column) bool { return !c.Stored.Class.Comparable() })
}

// Lower returns the entity of the next level if e is a level of a tree, or nil.
func (e *Entity) Lower() *Entity {
	for _, child := range e.Children {
		if child.Recursive {
			return child
		}
	}
	return nil
}

// Identity returns the columns of e's table that identify a row.
func (e *Entity) Identity() []*Column { return slices.Concat(e.Parent[:e.Scope], e.Key) }

// repeating returns the parent column of e that repeats one of its owner's, or nil.
func (e *Entity) repeating(col *Column) *Column {
	identity := e.Owner.Identity()
	at := slices.Index(identity[len(identity)-len(e.Parent):], col)
	if at < 0 {
		return nil
	}
	return e.Parent[at]
}

// OwnTables returns those of e's children that are not its lazy columns.
func (e *Entity) OwnTables() []*Entity {
	return slices.DeleteFunc(slices.Clone(e.Children), (*Entity).IsAuxiliary)
}

// IdentifyingColumns returns those that tell a row from its siblings: its key, or the
// content of a value.
func (e *Entity) IdentifyingColumns() []*Column {
	if !e.IsValue() {
		return e.Key
	}
	return slices.DeleteFunc(slices.Clone(e.Columns), func(c *Column) bool { return c.ReadOnly })
}

// IdentityOf returns one value that is equal for rows with equal IdentifyingColumns.
func (e *Entity) IdentityOf(row mem.Ptr) (value.Value, error) {
	cols := e.IdentifyingColumns()
	parts, err := AppendValues(nil, cols, row)
	if err != nil {
		return value.Null, err
	}
	return Fingerprint(cols, parts), nil
}

// Width is the number of cells in a loaded row: Parent, Position and Columns.
func (e *Entity) Width() int { return e.Lead() + len(e.Columns) }

// Lead is the number of cells in a loaded row before those of Columns.
func (e *Entity) Lead() int {
	if e.Position != nil {
		return len(e.Parent) + 1
	}
	return len(e.Parent)
}

// Unique is a unique index that covers only mapped columns.
type Unique struct {
	catalog.Unique
	On []*Column
}

// Walk calls visit for the row of e at row and for everything that it owns.
// Visit reports whether it wrote to the row, and Walk whether any visit did.
func (e *Entity) Walk(row mem.Ptr, visit func(*Entity, mem.Ptr) bool) bool {
	return e.walk(row, visit, map[visited]bool{})
}

type visited struct {
	entity *Entity
	row    mem.Ptr
}

func (e *Entity) walk(row mem.Ptr, visit func(*Entity, mem.Ptr) bool, seen map[visited]bool) bool {
	wrote := visit(e, row)
	for _, child := range e.Children {
		if child.Recursive { // the user may have made a cycle
			collection := child.Content(row)
			isInterface := child.Kinds != nil && child.Holder.Kind == One
			if !collection.IsNil() && !isInterface {
				collection = collection.Deref()
			}
			if seen[visited{child, collection}] && !collection.IsNil() {
				continue
			}
			seen[visited{child, collection}] = true
		}
		rows := child.UncheckedRows(row)
		for i := range rows.Len {
			if at := rows.At(i); !at.IsNil() && child.walk(at, visit, seen) {
				child.Put(child.Content(row), at)
				wrote = true
			}
		}
	}
	return wrote
}
