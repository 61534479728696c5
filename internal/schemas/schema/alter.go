package schema

import (
	"fmt"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// AddColumn returns the statement that adds c to a table. Rows that are there get
// the zero value if it cannot be NULL.
func (d Dialect) AddColumn(table catalog.Name, c Column) string {
	if c.NotNull && c.Default == "" && !c.ReadOnly {
		c.Default = d.zero(c.Suits.Class)
	}
	return fmt.Sprintf("ALTER TABLE %s ADD COLUMN %s", d.Table(table), d.column(c))
}

// CreateIndex returns the statement that adds x to a table whose columns are as
// stored says, if that is not nil.
func (d Dialect) CreateIndex(table catalog.Name, x Index, stored *catalog.Table) string {
	name, kind := catalog.Name{Table: indexName(table, x)}, "INDEX"
	if d.LocalSchemas {
		name.Schema, table.Schema = table.Schema, ""
	}
	if x.Unique {
		kind = "UNIQUE INDEX"
	}
	return fmt.Sprintf("CREATE %s %s ON %s %s", kind, d.Table(name), d.Table(table), d.keyParts(x, stored))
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
		return []string{d.AddColumn(table, c) + " PRIMARY KEY"}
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
