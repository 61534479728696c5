// Package survey reads all that the tools need to know of a database's tables:
// their keys, defaults, indexes and foreign keys as well as their columns.
package survey

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// Table is a table, or something that a query can use as one.
type Table struct {
	catalog.Table
	Name        catalog.Name
	Kind        Kind
	Primary     []string
	Indexes     []*Index
	ForeignKeys []*ForeignKey
	Defaulted   map[string]bool   // columns that an insert may leave out
	Computed    map[string]bool   // columns that it must leave out
	Defaults    map[string]string // as SQL
	Inexact     []string          // columns whose default may differ from that
	Partitioned bool              // other tables hold some of its rows
	Inherited   bool              // it has all its columns from a parent, as a partition by inheritance does

	// Declarations has what follows the name of a nullable column to make it NOT NULL, on an
	// engine that wants it declared anew.
	Declarations map[string]string
	Undeclarable []string // the columns that would lose something so

	// Only All fills these.
	Rows     int64           // by the statistics; 0 if there are none
	WithNull map[string]bool // the columns of NullableKeys that hold a NULL
}

// Kind says what a Table is. Engines may name others.
type Kind string

// Base is the Kind of an ordinary table, and of a partitioned one.
const Base Kind = "table"

// Index is an index, or the key or constraint that is one.
type Index struct {
	Name            string
	Columns         []string // "" stands for an expression
	Primary, Unique bool
	Constraint      bool   // it cannot be dropped as an index
	Partial         bool   // it does not serve every look-up by its columns
	Variant         bool   // another index on its columns may not be like it
	Condition       string // of a partial one, if it is known
}

// ForeignKey is a foreign key.
type ForeignKey struct {
	Name        string
	Columns, To []string
	Table       catalog.Name
	Cascades    bool // on delete
}

// Has reports whether names includes one, as the engine compares columns' names.
func (t *Table) Has(names []string, name string) bool {
	return slices.ContainsFunc(names, func(n string) bool { return n == name || t.FoldCase && strings.EqualFold(n, name) })
}

// Covers reports whether names includes all of some.
func (t *Table) Covers(names, some []string) bool {
	return !slices.ContainsFunc(some, func(name string) bool { return !t.Has(names, name) })
}

// Indexed reports whether an index finds rows by the given columns: it starts with
// them all, in any order, or it is unique and has no others.
func (t *Table) Indexed(columns []string) bool {
	return t.UniqueBy(columns) || slices.ContainsFunc(t.Indexes, func(x *Index) bool {
		return !x.Partial && len(x.Columns) >= len(columns) && t.Covers(x.Columns[:len(columns)], columns)
	})
}

// UniqueBy reports whether no two rows can agree in the given columns.
func (t *Table) UniqueBy(columns []string) bool {
	return t.Primary != nil && t.Covers(columns, t.Primary) ||
		slices.ContainsFunc(t.Indexes, func(x *Index) bool { return x.Unique && !x.Partial && t.Covers(columns, x.Columns) })
}

// UniqueAmongLive reports whether an index keeps some columns unique and seems to leave out the
// rows that have a mark. It does so by its condition, by a part that is computed, or by the mark
// itself where NULLs clash.
func (t *Table) UniqueAmongLive(columns []string, mark string) bool {
	return slices.ContainsFunc(t.Indexes, func(x *Index) bool {
		plain := slices.DeleteFunc(slices.Clone(x.Columns), func(name string) bool {
			return name == "" || t.Computed[name] || strings.EqualFold(name, mark) && t.NullsClash(x)
		})
		byCondition := x.Partial && (x.Condition == "" || strings.Contains(strings.ToLower(x.Condition), strings.ToLower(mark)))
		byPart := len(plain) < len(x.Columns) && len(plain) > 0
		return x.Unique && t.Covers(columns, plain) && (byCondition || byPart)
	})
}

// NullsClash reports whether NULL is a value like any other in a unique index.
func (t *Table) NullsClash(x *Index) bool {
	return slices.ContainsFunc(t.Uniques, func(u catalog.Unique) bool { return u.NullsClash && u.IsCalled(x.Name) })
}

// Key returns the primary key, or else a unique index that could be it, or nil.
func (t *Table) Key() []string {
	if t.Primary != nil {
		return t.Primary
	}
	for _, x := range t.Indexes {
		if x.Unique && !x.Partial && t.NotNull(x.Columns) {
			return x.Columns
		}
	}
	return nil
}

// NotNull reports whether the columns all exist and are NOT NULL.
func (t *Table) NotNull(columns []string) bool {
	return !slices.ContainsFunc(columns, func(name string) bool { return t.Column(name) == nil || !t.Column(name).NotNull })
}

// All returns the tables of a schema, "" for the connection's own, by name. It
// tells progress how many it has read.
func All(ctx context.Context, pool backend.Pool, schema string, progress func(done, of int)) ([]*Table, error) {
	listed, err := list(ctx, pool, schema)
	if err != nil {
		return nil, err
	}
	tables := slices.SortedFunc(maps.Values(listed), func(a, b *Table) int { return strings.Compare(a.Name.Table, b.Name.Table) })
	done := 0
	for chunk := range slices.Chunk(tables, 25) {
		if err := describe(ctx, pool, chunk); err != nil {
			return nil, err
		}
		done += len(chunk)
		progress(done, len(tables))
	}
	estimateRows(ctx, pool, schema, listed)
	findNulls(ctx, pool, tables)
	return tables, ctx.Err()
}

// Some returns those of the named tables that exist.
func Some(ctx context.Context, pool backend.Pool, names []catalog.Name) (map[catalog.Name]*Table, error) {
	found, schemas := map[catalog.Name]*Table{}, map[string]map[string]*Table{}
	wanted := map[catalog.Name]bool{}
	for _, name := range names {
		wanted[name] = true
	}
	for chunk := range slices.Chunk(slices.Collect(maps.Keys(wanted)), 25) {
		described, err := pool.Session().Describe(ctx, chunk)
		if err != nil {
			return nil, err
		}
		for name, columns := range described {
			if schemas[name.Schema] == nil {
				if schemas[name.Schema], err = list(ctx, pool, name.Schema); err != nil {
					return nil, err
				}
			}
			t := Table{Kind: "table on the search path"}
			if listed := find(schemas[name.Schema], name.Table); listed != nil {
				t = *listed
			}
			t.Name, t.Table = name, *columns
			found[name] = &t
		}
	}
	return found, nil
}

// find allows for engines that ignore the case of a table's name.
func find(tables map[string]*Table, name string) *Table {
	if t := tables[name]; t != nil {
		return t
	}
	for other, t := range tables {
		if strings.EqualFold(other, name) {
			return t
		}
	}
	return nil
}

func describe(ctx context.Context, pool backend.Pool, tables []*Table) error {
	var names []catalog.Name
	for _, t := range tables {
		if t.Kind == Base { // a view may be broken
			names = append(names, t.Name)
		}
	}
	if names == nil {
		return nil
	}
	described, err := pool.Session().Describe(ctx, names)
	for _, t := range tables {
		if columns := described[t.Name]; columns != nil {
			t.Table = *columns
		}
	}
	return err
}

func list(ctx context.Context, pool backend.Pool, schema string) (map[string]*Table, error) {
	tables := map[string]*Table{}
	for _, query := range pool.Dialect().Survey {
		err := pool.Session().Run(ctx, &backend.Batch{Raw: &backend.Raw{
			SQL: query, Args: []value.Value{value.Text(schema)}, Housekeeping: true,
			Row: func(row []value.Value) error {
				var fact [8]string
				for i := range min(len(row), len(fact)) {
					fact[i] = strings.Clone(row[i].AsText())
				}
				isGarbled := fact[0] == "default" && fact[5] != ""
				if isGarbled {
					fact[4] = pool.Dialect().Ungarble(fact[4])
				}
				if name := fact[1]; fact[0] == "table" {
					tables[name] = &Table{
						Name: catalog.Name{Schema: schema, Table: name}, Kind: Kind(fact[2]),
						Defaulted: map[string]bool{}, Computed: map[string]bool{}, Defaults: map[string]string{},
						Declarations: map[string]string{},
					}
				} else if tables[name] != nil {
					tables[name].add(fact)
				}
				return nil
			},
		}})
		if err != nil {
			return nil, err
		}
	}
	for _, t := range tables {
		for _, fk := range t.ForeignKeys {
			if target := find(tables, fk.Table.Table); target != nil && fk.Table.Schema == schema {
				if fk.Table = target.Name; fk.To[0] == "" {
					fk.To = target.Primary
				}
			}
		}
	}
	return tables, nil
}

// add takes one row of schema.Inquiries.Survey.
func (t *Table) add(fact [8]string) {
	column, name := fact[2], fact[3]
	flag := func(letter string) bool { return strings.Contains(fact[4], letter) }
	switch fact[0] {
	case "default":
		t.Defaulted[column], t.Computed[column], t.Defaults[column] = true, name != "", fact[4]
	case "inexact":
		t.Inexact = append(t.Inexact, column)
	case "inherited":
		t.Inherited = true
	case "partitioned":
		t.Partitioned = true
	case "undeclarable":
		t.Undeclarable = append(t.Undeclarable, column)
	case "declared":
		t.Declarations[column] = name
	case "primary":
		t.Primary = append(t.Primary, column)
	case "index":
		if n := len(t.Indexes); n == 0 || t.Indexes[n-1].Name != name {
			t.Indexes = append(t.Indexes, &Index{Name: name, Primary: flag("K"), Unique: flag("U"), Constraint: flag("C"), Condition: fact[5]})
		}
		x := t.Indexes[len(t.Indexes)-1]
		x.Columns, x.Partial = append(x.Columns, column), x.Partial || flag("P")
		if x.Variant = x.Variant || x.Partial || flag("V") || column == ""; x.Primary && !slices.Contains(t.Primary, column) {
			t.Primary = append(t.Primary, column)
		}
	case "cascade":
		for _, fk := range t.ForeignKeys {
			fk.Cascades = fk.Cascades || fk.Name == name
		}
	case "foreign":
		if n := len(t.ForeignKeys); n == 0 || t.ForeignKeys[n-1].Name != name {
			target := catalog.Name{Schema: fact[7], Table: fact[5]}
			if target.Schema == "" {
				target.Schema = t.Name.Schema
			}
			t.ForeignKeys = append(t.ForeignKeys, &ForeignKey{Name: name, Table: target, Cascades: flag("D")})
		}
		fk := t.ForeignKeys[len(t.ForeignKeys)-1]
		fk.Columns, fk.To = append(fk.Columns, column), append(fk.To, fact[6])
	}
}
