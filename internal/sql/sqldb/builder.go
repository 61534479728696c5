package sqldb

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// A builder writes one statement and collects its arguments.
type builder struct {
	dialect.Writer
	*DB
	args []any

	byKeys  bool // the rows are found by their keys, so no value calls for a plan of its own
	rawArgs bool // as a statement's
}

var spareBuilders = sync.Pool{New: func() any { return new(builder) }}

// builder returns an empty builder, with room for a size of text.
func (db *DB) builder(size int) *builder {
	b, _ := spareBuilders.Get().(*builder)
	b.DB = db
	b.Writer = dialect.Writer{Quote: db.quote, Traits: db.can.Traits, Text: slices.Grow(b.Text, size), Binder: b, Comparer: b}
	return b
}

// statement returns what b has written, and ends its use.
func (b *builder) statement() *statement {
	st := &statement{text: string(b.Text), args: b.args, rawArgs: b.rawArgs}
	if cap(b.Text) <= maxPreparedText {
		*b = builder{Writer: dialect.Writer{Text: b.Text[:0]}}
		spareBuilders.Put(b)
	}
	return st
}

// Bind implements dialect.Binder.
func (b *builder) Bind(t *catalog.Type, v value.Value) {
	placeholder, arg := b.engine.Param(t, v)
	if b.byKeys && b.ReplansForValues {
		b.SQL("+") // which hides the value from the planner
	}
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

// mostRows returns the most rows whose padded statement, with some other parameters, stays
// within the limit.
func (db *DB) mostRows(paramsPerRow, others int) int {
	rows := max((db.can.MaxParams-others)/max(paramsPerRow, 1), 1)
	return 1 << (bits.Len(uint(rows)) - 1) // rounded down to a power of two
}

// paramsOf returns how many parameters some filters have at most.
func paramsOf(filters []model.Filter) (n int) {
	for _, f := range filters {
		if f.Literals == nil {
			n += 2 * padded(len(f.Values)) // an exact one has them twice
		}
	}
	return n
}

// In writes the condition that refs have the values of one of rows.
func (b *builder) In(refs []dialect.Ref, rows dialect.Grid) {
	if rows.Len == 1 {
		b.Equal(refs, rows.Row(0, len(refs)))
		return
	}
	b.tuple(len(refs), func(i int) { b.Matched(refs[i]) })
	b.inRows(refs, rows)
}

// inExactly is In, but compares the text after the parent columns byte for byte.
func (b *builder) inExactly(refs []dialect.Ref, rows dialect.Grid) {
	b.tuple(len(refs), func(i int) {
		col := refs[i].Column
		isParent := i < len(col.Entity.Parent)
		isText := col.Stored.Class == catalog.Text || col.Stored.Class == catalog.Char
		if isParent || !isText {
			b.Ref(refs[i])
			return
		}
		b.SQL(b.ExactText[0])
		b.Ref(refs[i])
		b.SQL(b.ExactText[1])
	})
	b.inRows(refs, rows)
}

// inRows writes IN and the list of rows, which it pads by repeating the last.
func (b *builder) inRows(refs []dialect.Ref, rows dialect.Grid) {
	if len(refs) == 1 && b.needsPacking(&refs[0].Column.Stored.Type) {
		values := make([]value.Value, rows.Len)
		for i := range values {
			values[i] = rows.Row(i, 1)[0]
		}
		b.Among(&refs[0].Column.Stored.Type, values)
		return
	}
	b.SQL(" IN (")
	subquery := len(refs) > 1 && b.can.UpdateFrom
	if subquery {
		b.SQL("SELECT * FROM (VALUES ") // a bare list of rows would not use an index
	}
	for i := range padded(rows.Len) {
		b.Sep(i, ", ")
		row := rows.Row(min(i, rows.Len-1), len(refs))
		b.tuple(len(refs), func(k int) { b.Bind(&refs[k].Column.Stored.Type, row[k]) })
	}
	if subquery {
		b.SQL(")")
	}
	b.SQL(")")
}

// tuple writes n items in parentheses, or a single one without.
func (b *builder) tuple(n int, writeItem func(i int)) {
	if n == 1 {
		writeItem(0)
		return
	}
	b.SQL("(")
	for i := range n {
		b.Sep(i, ", ")
		writeItem(i)
	}
	b.SQL(")")
}
