package schema

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
)

// Dialect is an engine's way of declaring tables.
type Dialect struct {
	Quote string // around an identifier

	// Type returns a column's type, and for a generated one what makes it so.
	Type func(Column) string

	TableOptions  string
	CommitsOnDDL  bool // a change of the schema ends the transaction that it is in
	InlinePrimary bool // the Type of a generated integer declares the primary key
	InlineIndexes bool // indexes are part of CREATE TABLE
	LocalSchemas  bool // an index is named with its schema, and refers to tables without one

	// LocksPassSnapshot says that under repeatable read, locks and writes meet the latest
	// state of a row, while plain reads go on seeing the snapshot.
	LocksPassSnapshot bool

	// SwallowsWrites says that a policy, a rule or a trigger can keep a row from being
	// written without an error.
	SwallowsWrites bool

	PartialIndexes bool // an index can have a condition
	RowSecurity    bool // policies can read a setting that lasts for one transaction

	FixedConstraints bool   // those of a table cannot be altered
	UTC              string // ends a literal time

	// Prefix returns what must follow a column of a stored type in an index. It may be nil.
	Prefix func(catalog.Type) string

	// UniquePrefixes is Prefix for the columns of a unique index. It is nil where there is a
	// way without, since a prefix refuses values that differ.
	UniquePrefixes func([]catalog.Type) []string

	// BareIndexes says that an index does not go on with the primary key by itself. PrefixClass is
	// what must follow a column of text in an index that is to find prefixes, or "".
	BareIndexes bool
	PrefixClass string

	// Invisible keeps a column out of SELECT *, on an engine without PartialIndexes.
	Invisible string

	// SpareKey declares a primary key for a table that needs none, or is "".
	SpareKey string

	// IndexNames has those that the database is known to use, which an added index avoids.
	IndexNames []string

	Inquiries
	Alterations
}

// SpareColumn is the column of a Dialect's SpareKey.
const SpareColumn = "granary_row"

// Create returns the statements that create t. They leave out its References, unless those
// cannot be added later: a table may refer to one that is created after it.
func (d Dialect) Create(t *Table) []string {
	var lines, after []string
	primary := t.Primary
	for _, c := range t.Columns {
		lines = append(lines, d.column(c))
		if c.Generated && c.Suits.Class == catalog.Int && d.InlinePrimary {
			primary = nil
		}
	}
	if t.Primary == nil && d.SpareKey != "" {
		lines = append(lines, d.SpareKey)
	}
	if !d.PartialIndexes && slices.ContainsFunc(t.Indexes, func(x Index) bool { return x.Live }) {
		lines = append(lines, d.liveColumn(t.Live))
	}
	if primary != nil {
		lines = append(lines, "PRIMARY KEY "+d.list(primary))
	}
	for _, x := range d.indexesOf(t) {
		switch {
		case x.Live:
			after = append(after, d.CreateLiveIndex(t.Name, x.Columns, t.Live, nil)...)
		case x.Unique:
			lines = append(lines, "UNIQUE "+d.list(x.Columns))
		case d.InlineIndexes:
			lines = append(lines, "INDEX "+d.Ident(indexName(t.Name, x))+" "+d.list(x.Columns))
		default:
			after = append(after, d.CreateIndex(t.Name, d.sorted(t, x), nil))
		}
	}
	for _, columns := range t.Queried {
		after = append(after, Statements(d.createForPrefixes(t, columns))...)
	}
	for _, fk := range t.ForeignKeys {
		lines = append(lines, d.foreignKey(fk)+" ON DELETE CASCADE")
	}
	for _, r := range t.References {
		if d.FixedConstraints && r.To != nil {
			lines = append(lines, d.foreignKey(r.ForeignKey))
		}
	}
	create := fmt.Sprintf("CREATE TABLE %s (\n  %s\n)%s", d.Table(t.Name), strings.Join(lines, ",\n  "), d.TableOptions)
	return append([]string{create}, after...)
}

func (d Dialect) column(c Column) string {
	declared, limits := d.Type(c), ""
	if d.LimitsComeLast {
		declared, limits = declarationOf(declared).cutLimits()
	}
	text := d.Ident(c.Name) + " " + declared
	if c.NotNull {
		text += " NOT NULL"
	}
	if c.ReadOnly && c.NotNull && c.Default == "" && c.SQL == "" {
		c.Default = d.zero(c.Suits.Class)
	}
	if c.Default != "" {
		text += " DEFAULT (" + c.Default + ")"
	}
	return text + limits
}

// zero is the default of a column that nothing writes and that cannot be NULL.
func (d Dialect) zero(class catalog.Class) string {
	switch class {
	case catalog.Bool:
		return "FALSE"
	case catalog.Text, catalog.Bytes:
		return "''"
	case catalog.Time:
		return "'0001-01-01 00:00:00" + d.UTC + "'"
	case catalog.UUID:
		return "'00000000-0000-0000-0000-000000000000'"
	case catalog.JSON:
		return "'null'"
	default:
		return "0"
	}
}

func indexName(table catalog.Name, x Index) string {
	suffix := "_idx"
	if x.Live {
		suffix = "_live_uq"
	} else if x.Unique {
		suffix = "_uq"
	}
	return shortened(table.Table + "_" + strings.Join(x.Columns, "_") + suffix)
}

// shortened keeps a name within the 63 bytes that every engine keeps.
func shortened(name string) string {
	if len(name) > 63 {
		name = fmt.Sprintf("%s_%08x", strings.ToValidUTF8(name[:54], ""), crc32.ChecksumIEEE([]byte(name)))
	}
	return name
}

// Ident quotes a name.
func (d Dialect) Ident(name string) string {
	return d.Quote + strings.ReplaceAll(name, d.Quote, d.Quote+d.Quote) + d.Quote
}

// Table quotes a table's name.
func (d Dialect) Table(name catalog.Name) string {
	if name.Schema == "" {
		return d.Ident(name.Table)
	}
	return d.Ident(name.Schema) + "." + d.Ident(name.Table)
}

func (d Dialect) list(columns []string) string { return d.keyParts(Index{Columns: columns}, nil) }

func (d Dialect) keyParts(x Index, stored *catalog.Table) string {
	parts := d.prefixesIn(x, stored)
	for i, name := range x.Columns {
		parts[i] = d.Ident(name) + parts[i]
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// prefixesIn returns what must follow each column of an index on a table, which may be nil.
func (d Dialect) prefixesIn(x Index, stored *catalog.Table) []string {
	types := make([]catalog.Type, len(x.Columns))
	prefixes := make([]string, len(x.Columns))
	for i, name := range x.Columns {
		if stored == nil || stored.Column(name) == nil {
			continue
		}
		types[i] = stored.Column(name).Type
		if !x.Unique && d.Prefix != nil {
			prefixes[i] = d.Prefix(types[i])
		}
	}
	if x.Unique && d.UniquePrefixes != nil {
		return d.UniquePrefixes(types)
	}
	return prefixes
}
