package postgres

import (
	"cmp"
	"database/sql"
	"encoding/binary"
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

	data    []byte   // the parameters of all statements
	spans   [][2]int // where each lies in data; negative for NULL
	formats []int16
	first   int // the current statement's first parameter
	shown   []any
	values  [][]byte
}

func (b *builder) reset() {
	const maxKept = 1 << 16
	clear(b.statements)
	clear(b.values[:cap(b.values)])
	b.statements, b.data, b.spans, b.formats = b.statements[:0], b.data[:0], b.spans[:0], b.formats[:0]
	b.Text, b.first, b.shown = b.Text[:0], 0, nil
	if cap(b.data) > maxKept || cap(b.statements) > 256 {
		*b = builder{Writer: b.Writer}
	}
}

// finish ends the current statement.
func (b *builder) finish(s statement) {
	if s.sql == "" {
		s.sql = string(b.Text)
	}
	s.params, s.shown = [2]int{b.first, len(b.spans)}, b.shown
	b.statements = append(b.statements, s)
	b.Text, b.first, b.shown = b.Text[:0], len(b.spans), nil
}

// params returns the encoded parameters of s, valid until the next call.
func (b *builder) params(s *statement) [][]byte {
	b.values = b.values[:0]
	for _, span := range b.spans[s.params[0]:s.params[1]] {
		switch {
		case span[0] < 0:
			b.values = append(b.values, nil)
		case span[0] == span[1]:
			b.values = append(b.values, []byte{})
		default:
			b.values = append(b.values, b.data[span[0]:span[1]])
		}
	}
	return b.values
}

func (b *builder) control(sql string) { b.finish(statement{sql: sql, once: true}) }

var defaultTx sql.TxOptions

func begin(opts *sql.TxOptions) string {
	text := "BEGIN ISOLATION LEVEL " + strings.ToUpper(cmp.Or(opts.Isolation, sql.LevelReadCommitted).String())
	if opts.ReadOnly {
		text += " READ ONLY"
	}
	return text
}

func (b *builder) rawStatement(raw *backend.Raw) {
	if len(raw.Args) == 0 && raw.Row == nil { // it may be a script
		for _, sql := range sqltext.Split(raw.SQL, sqltext.Postgres) {
			b.finish(statement{sql: sql, raw: raw, once: true})
		}
		return
	}
	for _, v := range raw.Args {
		b.untyped(v)
	}
	b.finish(statement{sql: raw.SQL, raw: raw, once: raw.Housekeeping})
}

// untyped adds a parameter as text, for the server to infer its type.
func (b *builder) untyped(v value.Value) {
	start := len(b.data)
	switch v.Kind() {
	case value.KindBytes: // as they are, which is right for bytea, text and json alike
		b.data = append(b.data, v.Str()...)
		b.add(start, v, pgtype.BinaryFormatCode)
		return
	case value.KindTime:
		b.data = append(append(b.data, v.AsText()...), "+00"...)
	default:
		b.data = append(b.data, v.AsText()...)
	}
	b.add(start, v, pgtype.TextFormatCode)
}

func (b *builder) add(start int, v value.Value, format int16) {
	if v.IsNull() {
		start = -1
	}
	b.spans, b.formats = append(b.spans, [2]int{start, len(b.data)}), append(b.formats, format)
	if b.show {
		b.shown = append(b.shown, v.Driver())
	}
}

func (b *builder) placeholder(wireType string) {
	b.SQL("$")
	b.Int(len(b.spans) - b.first)
	b.SQL("::", wireType)
}

// A wire is the type in which a column's values travel. It is the widest of its
// class, so that widening a column does not disturb a prepared statement. The
// classes that have none travel as text, and are cast.
type wire struct {
	name string
	oid  uint32
}

func wireOf(t *catalog.Type) wire {
	switch t.Class {
	case catalog.Bool:
		return wire{"bool", pgtype.BoolOID}
	case catalog.Int:
		return wire{"int8", pgtype.Int8OID}
	case catalog.Float32, catalog.Float64:
		return wire{"float8", pgtype.Float8OID}
	case catalog.Bytes:
		return wire{"bytea", pgtype.ByteaOID}
	case catalog.Time, catalog.Date:
		if t.Zoneless {
			return wire{"timestamp", pgtype.TimestampOID}
		}
		return wire{"timestamptz", pgtype.TimestamptzOID}
	default:
		return wire{"text", pgtype.TextOID}
	}
}

// cast writes the cast that text needs to become a value of t. It names no
// length, since an explicit cast would cut the value short without an error.
func (b *builder) cast(t *catalog.Type, suffix string) {
	if wireOf(t).oid == pgtype.TextOID && t.SQL != "text" && t.SQL != "character varying" {
		b.SQL("::", t.SQL, suffix)
	}
}

// epoch is PostgreSQL's, the year 2000, in microseconds after Unix's.
const epoch = 946_684_800_000_000

func appendBinary(data []byte, v value.Value) []byte {
	switch v.Kind() {
	case value.KindBool:
		return append(data, byte(v.Num()))
	case value.KindInt, value.KindFloat:
		return binary.BigEndian.AppendUint64(data, uint64(v.Num()))
	case value.KindTime:
		return binary.BigEndian.AppendUint64(data, uint64(v.Num()-epoch))
	default:
		return append(data, v.Str()...)
	}
}

// Bind implements dialect.Binder.
func (b *builder) Bind(t *catalog.Type, v value.Value) {
	start := len(b.data)
	b.data = appendBinary(b.data, v)
	b.add(start, v, pgtype.BinaryFormatCode)
	b.placeholder(wireOf(t).name)
	b.cast(t, "")
}

// bindArray writes one parameter with column i of rows, in its wire type.
func (b *builder) bindArray(t *catalog.Type, rows dialect.Grid, i int) {
	w, start := wireOf(t), len(b.data)
	for _, header := range [...]uint32{1, 1, w.oid, uint32(rows.Len), 1} { // dimensions, may have NULLs, type, length, first index
		b.data = binary.BigEndian.AppendUint32(b.data, header)
	}
	var shown []any
	for row := range rows.Len {
		v, at := rows.Cells[row*rows.Stride+i], len(b.data)
		if b.data = append(b.data, 0xff, 0xff, 0xff, 0xff); !v.IsNull() {
			b.data = appendBinary(b.data, v)
			binary.BigEndian.PutUint32(b.data[at:], uint32(len(b.data)-at-4))
		}
		if b.show {
			shown = append(shown, v.Driver())
		}
	}
	if b.add(start, value.Bool(true), pgtype.BinaryFormatCode); b.show {
		b.shown[len(b.shown)-1] = shown
	}
	b.placeholder(w.name)
	b.SQL("[]")
}

// unnest writes rows as the table u, with the columns c0, c1 and so on. However
// many rows there are, the text is the same.
func (b *builder) unnest(refs []dialect.Ref, rows dialect.Grid) {
	b.SQL("unnest(")
	for i, r := range refs {
		b.Sep(i, ", ")
		b.bindArray(&r.Column.Stored.Type, rows, i)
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
	switch t := &refs[0].Column.Stored.Type; {
	case rows.Len == 1:
		b.Equal(refs, rows.Row(0, len(refs)))
	case len(refs) == 1 && t.Class != catalog.Array:
		b.Ref(refs[0])
		b.SQL(" = ANY(")
		b.bindArray(t, rows, 0)
		b.cast(t, "[]")
		b.SQL(")")
	default:
		b.SQL("(")
		b.List(refs)
		b.SQL(") IN (")
		b.selectRows(refs, rows)
		b.SQL(")")
	}
}
