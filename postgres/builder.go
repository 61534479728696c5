package postgres

import (
	"cmp"
	"database/sql"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/value"
)

// A builder writes statements and encodes their parameters.
type builder struct {
	dialect.Writer
	statements []statement
	show       bool // statements keep their arguments, for somebody who watches

	data    []byte // the parameters of all statements
	spans   []span // where each lies in data
	formats []int16
	first   int // the current statement's first parameter
	shown   []any
	values  [][]byte

	undecided []undecided // of one statement
}

// A span is a range of indexes.
type span struct{ start, end int }

// nullSpan stands for a parameter that is NULL.
var nullSpan = span{start: -1}

// reset empties the builder. It keeps the buffers, unless they have grown large.
func (b *builder) reset() {
	const (
		maxKeptBytes      = 1 << 16
		maxKeptStatements = 256
	)
	clear(b.statements)
	clear(b.values[:cap(b.values)])
	b.statements = b.statements[:0]
	b.data = b.data[:0]
	b.spans = b.spans[:0]
	b.formats = b.formats[:0]
	b.undecided = nil
	b.startStatement()
	if cap(b.data) > maxKeptBytes || cap(b.statements) > maxKeptStatements {
		*b = builder{Writer: b.Writer}
	}
}

func (b *builder) startStatement() {
	b.Text = b.Text[:0]
	b.first = len(b.spans)
	b.shown = nil
}

// finish ends the current statement.
func (b *builder) finish(s statement) {
	if s.sql == "" {
		s.sql = string(b.Text)
	}
	s.params = span{b.first, len(b.spans)}
	s.shown = b.shown
	b.statements = append(b.statements, s)
	b.startStatement()
}

// params returns the encoded parameters of s, valid until the next call.
func (b *builder) params(s *statement) [][]byte {
	b.values = b.values[:0]
	for _, param := range b.spans[s.params.start:s.params.end] {
		switch {
		case param == nullSpan:
			b.values = append(b.values, nil)
		case param.start == param.end: // empty, which a nil slice would not say
			b.values = append(b.values, []byte{})
		default:
			b.values = append(b.values, b.data[param.start:param.end])
		}
	}
	return b.values
}

func (b *builder) control(sql string) { b.finish(statement{sql: sql, once: true}) }

var defaultTx sql.TxOptions

func begin(opts *sql.TxOptions) string {
	level := cmp.Or(opts.Isolation, sql.LevelReadCommitted)
	text := "BEGIN ISOLATION LEVEL " + strings.ToUpper(level.String())
	if opts.ReadOnly {
		text += " READ ONLY"
	}
	return text
}

func (b *builder) rawStatement(raw *backend.Raw) {
	mayBeScript := len(raw.Args) == 0 && raw.Subqueries == nil && (raw.Row == nil || raw.Housekeeping)
	if mayBeScript {
		for _, sql := range sqltext.Split(raw.SQL, sqltext.Postgres) {
			b.finish(statement{sql: sql, raw: raw, once: true})
		}
		return
	}
	for _, v := range raw.Args {
		b.untyped(v)
	}
	if raw.Subqueries == nil {
		b.finish(statement{sql: raw.SQL, raw: raw, once: raw.Housekeeping})
		return
	}
	copied := 0
	for _, s := range raw.Subqueries {
		b.SQL(raw.SQL[copied:s.From], "(")
		b.subquery(s.Read)
		b.SQL(")")
		copied = s.To
	}
	b.SQL(raw.SQL[copied:])
	b.finish(statement{raw: raw})
}

// untyped adds a parameter as text, for the server to infer its type.
func (b *builder) untyped(v value.Value) {
	if v != v.Plain() {
		b.undecided = append(b.undecided, undecided{len(b.spans), v})
		v = v.Plain()
	}
	start := len(b.data)
	if v.Kind() == value.KindBytes { // as they are, which is right for bytea, text and json alike
		b.data = append(b.data, v.Str()...)
		b.addValue(start, v, pgtype.BinaryFormatCode)
		return
	}
	b.data = append(b.data, v.AsText()...)
	if v.Kind() == value.KindTime && !v.IsInfinite() {
		b.data = append(b.data, "+00"...)
	}
	b.addValue(start, v, pgtype.TextFormatCode)
}

// addValue adds the parameter v, whose encoding is the data from start on.
func (b *builder) addValue(start int, v value.Value, format int16) {
	param := span{start, len(b.data)}
	if v.IsNull() {
		param = nullSpan
	}
	b.addParam(param, format)
	if b.show {
		b.shown = append(b.shown, v.Driver())
	}
}

func (b *builder) addParam(param span, format int16) {
	b.spans = append(b.spans, param)
	b.formats = append(b.formats, format)
}

// placeholder refers to the parameter that was added last.
func (b *builder) placeholder() {
	b.SQL("$")
	b.Int(len(b.spans) - b.first)
}

// cast writes the cast that text needs to become a value of t. It names no
// length, since an explicit cast would cut the value short without an error.
func (b *builder) cast(t *catalog.Type, suffix string) {
	if t.Meant == catalog.Money && t.Class == catalog.Decimal { // as text it would follow the locale
		b.SQL("::numeric", suffix)
	}
	travelsAsText := wireOf(t).oid == pgtype.TextOID
	if travelsAsText && t.SQL != "text" && t.SQL != "character varying" {
		b.SQL("::", t.SQL, suffix)
	}
}

// Bind implements dialect.Binder.
func (b *builder) Bind(t *catalog.Type, v value.Value) {
	start := len(b.data)
	b.data = appendBinary(b.data, v)
	b.addValue(start, v, pgtype.BinaryFormatCode)
	b.placeholder()
	b.SQL("::", wireOf(t).name)
	b.cast(t, "")
}

// bindArray writes one parameter with column i of rows, in its wire type. It repeats the last
// row up to a length, which a watcher is not shown.
func (b *builder) bindArray(t *catalog.Type, rows dialect.Grid, i, length int) {
	w := wireOf(t)
	start := len(b.data)
	b.data = appendArrayHeader(b.data, w.oid, max(rows.Len, length))
	var shown []any
	for row := range rows.Len {
		v := rows.Cells[row*rows.Stride+i]
		b.data = appendElement(b.data, v)
		if b.show {
			shown = append(shown, v.Driver())
		}
	}
	for range length - rows.Len {
		b.data = appendElement(b.data, rows.Cells[(rows.Len-1)*rows.Stride+i])
	}
	b.addParam(span{start, len(b.data)}, pgtype.BinaryFormatCode)
	if b.show {
		b.shown = append(b.shown, shown)
	}
	b.placeholder()
	b.SQL("::", w.name, "[]")
}

// unnest writes rows as the table u, with the columns c0, c1 and so on. However
// many rows there are, the text is the same.
func (b *builder) unnest(refs []dialect.Ref, rows dialect.Grid) {
	b.SQL("unnest(")
	for i, r := range refs {
		b.Sep(i, ", ")
		b.bindArray(&r.Column.Stored.Type, rows, i, rows.Len)
	}
	b.SQL(") AS u(")
	for i := range refs {
		b.Sep(i, ", ")
		b.SQL("c")
		b.Int(i)
	}
	b.SQL(")")
}

// unnested writes column i of u as a value for r.
func (b *builder) unnested(r dialect.Ref, i int) {
	b.SQL("u.c")
	b.Int(i)
	b.cast(&r.Column.Stored.Type, "")
}

// selectRows writes a query that yields rows.
func (b *builder) selectRows(refs []dialect.Ref, rows dialect.Grid) {
	b.SQL("SELECT ")
	for i, r := range refs {
		b.Sep(i, ", ")
		b.unnested(r, i)
	}
	b.SQL(" FROM ")
	b.unnest(refs, rows)
}

// In writes the condition that refs have the values of one of rows.
func (b *builder) In(refs []dialect.Ref, rows dialect.Grid) {
	t := &refs[0].Column.Stored.Type
	switch {
	case rows.Len == 1:
		b.Equal(refs, rows.Row(0, len(refs)))
	case len(refs) == 1 && t.Class != catalog.Array:
		b.Ref(refs[0])
		b.equalsAny(t, rows, assumedElements)
	default:
		b.SQL("(")
		for i, r := range refs {
			b.Sep(i, ", ")
			b.Matched(r)
		}
		b.SQL(") IN (")
		b.selectRows(refs, rows)
		b.SQL(")")
	}
}

// assumedElements is how many the planner expects in an array that it cannot see. A shorter list
// of keys looks cheaper than that, and would have its statement planned anew for every call.
const assumedElements = 10

// equalsAny compares with the first column of rows, and sends the last again up to a length.
func (b *builder) equalsAny(t *catalog.Type, rows dialect.Grid, length int) {
	if rows.Len == 0 {
		length = 0
	}
	b.SQL(" = ANY(")
	b.bindArray(t, rows, 0, length)
	b.cast(t, "[]")
	b.SQL(")")
}
