package sqldb

import (
	"math/bits"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// A builder writes one statement and collects its arguments.
type builder struct {
	dialect.Writer
	*DB
	args []any
}

func (db *DB) builder(size int) *builder {
	b := &builder{DB: db, Writer: dialect.Writer{Quote: db.quote, Text: make([]byte, 0, size)}}
	b.Binder, b.Comparer = b, b
	return b
}

func (b *builder) statement() *statement { return &statement{text: string(b.Text), args: b.args} }

// Bind implements dialect.Binder.
func (b *builder) Bind(t *catalog.Type, v value.Value) {
	placeholder, arg := b.engine.Param(t, v)
	b.SQL(placeholder)
	b.args = append(b.args, arg)
}

// padded rounds a number of rows up to a power of two, so that few distinct
// statements have to be prepared.
func padded(n int) int {
	if n > maxCaseRows { // too large to be kept prepared
		return n
	}
	return 1 << bits.Len(uint(n-1))
}

// mostRows returns the most rows whose padded statement stays within the limit.
func (db *DB) mostRows(paramsPerRow int) int {
	return 1 << (bits.Len(uint(max(db.can.MaxParams/max(paramsPerRow, 1), 1))) - 1)
}

// In writes the condition that refs have the values of one of rows.
func (b *builder) In(refs []dialect.Ref, rows dialect.Grid) { b.in(refs, rows, false) }

// in is In, where exact compares the text after the parent columns byte for byte.
func (b *builder) in(refs []dialect.Ref, rows dialect.Grid, exact bool) {
	if rows.Len == 1 && !exact {
		b.Equal(refs, rows.Row(0, len(refs)))
		return
	}
	open, end := "(", ")"
	if len(refs) == 1 {
		open, end = "", ""
	}
	b.SQL(open)
	for i, r := range refs {
		b.Sep(i, ", ")
		if class := r.Column.Stored.Class; exact && i >= len(r.Column.Entity.Parent) && (class == catalog.Text || class == catalog.Char) {
			b.SQL(b.can.ExactText[0])
			b.Ref(r)
			b.SQL(b.can.ExactText[1])
		} else {
			b.Ref(r)
		}
	}
	b.SQL(end, " IN (")
	subquery := len(refs) > 1 && b.can.UpdateFrom
	if subquery {
		b.SQL("SELECT * FROM (VALUES ") // a bare list of rows would not use an index
	}
	for i := range padded(rows.Len) {
		b.Sep(i, ", ")
		b.SQL(open)
		for k, v := range rows.Row(min(i, rows.Len-1), len(refs)) {
			b.Sep(k, ", ")
			b.Bind(&refs[k].Column.Stored.Type, v)
		}
		b.SQL(end)
	}
	if b.SQL(")"); subquery {
		b.SQL(")")
	}
}
