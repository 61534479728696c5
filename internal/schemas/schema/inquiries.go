package schema

// Inquiries are how an engine is asked about itself.
type Inquiries struct {
	// Survey holds queries about the schema that their one parameter names, "" for the
	// connection's own. The first lists the tables. Each row is a fact about one:
	//
	//	table    table, "table" or what else it is
	//	default  table, column, anything if it is computed, the default as SQL, anything if that is garbled
	//	inexact  table, a column whose default may differ from what is listed
	//	primary  table, column
	//	index    table, column, name, flags: Key, Unique, Constraint, Partial, Variant; a partial one's condition
	//	foreign  table, column, name, D if deletes cascade, the other table, column and schema
	//	cascade  table, "", the name of a foreign key whose deletes cascade
	//	inherited, partitioned  table
	//	undeclarable  table, a column that would lose something by being declared anew
	//	declared   table, column, its declaration as NOT NULL without its name and default
	Survey []string

	// Ungarble returns the SQL of a default that Survey calls garbled.
	Ungarble func(listed string) string

	// RowCounts has Survey's parameter. A row is a table and an estimate of its rows. It may fail.
	RowCounts string

	// Indexes lists the sorted indexes of the table that its parameters name, as Survey's do a
	// schema. A row is: the index, a column, and the flags Descending and nulls High.
	// NeedsReversal says that the engine never starts a join from an EXISTS by itself.
	Indexes       string
	NeedsReversal bool

	// Names asks a session for the settings that decide which table a name stands for, and
	// takes no snapshot. It is "" if there are none. NamesRevert says that they can be set for one
	// transaction, and that a rollback undoes any change.
	Names       string
	NamesRevert bool

	// Position asks a primary how far its commits have come. Reached asks a replica
	// whether it has come as far.
	Position, Reached string
}
