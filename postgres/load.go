package postgres

import (
	"encoding/binary"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// A load is one statement, so it reads one snapshot. It yields one row for each
// root: the root's columns, then an array of records for each part.
//
// A record carries its fields' types with it, so a prepared statement that returns
// only records survives a migration that alters a column. Within a transaction, which
// a stale statement would abort, the root's columns are therefore a record too.
// Elsewhere they are bare, which is faster, and a stale statement is sent again.

// A rootForm is how a load returns the root's columns. It is also the key under
// which a selection remembers its SQL.
type rootForm uint8

const (
	inRecord rootForm = iota
	bare
)

func (b *builder) load(r *backend.Read, form rootForm) {
	switch {
	case r.Count != nil:
		b.found(r, func() { b.SQL("SELECT count(*)") })
	case r.Targets != nil:
		b.loadWithTargets(r)
	case r.Query != nil:
		b.found(r, func() { b.rememberedList(r.Selection, form) })
	default:
		b.rememberedList(r.Selection, form)
		b.keyed(r.Selection.Top, r.Keys)
		b.AndWithin(r.Scope, dialect.Own)
	}
	b.finish(statement{read: r, form: form, once: needsOwnPlan(r.Query)})
}

// rememberedList starts a statement with SELECT and the results.
func (b *builder) rememberedList(s *model.Selection, form rootForm) {
	if text, ok := s.Memo.Load(form); ok {
		b.SQL(text.(string))
		return
	}
	b.SQL("SELECT ")
	b.results(s, form)
	if len(s.Extra) == 0 { // which may have parameters
		s.Memo.Store(form, string(b.Text))
	}
}

// keyed writes the clauses from FROM on that yield the roots with the given keys.
func (b *builder) keyed(root *model.Entity, keys []value.Value) {
	width := len(root.Key)
	b.SQL(" FROM ")
	b.Aliased(root)
	b.SQL(" WHERE ")
	b.In(dialect.Refs(dialect.Own, root.Key), dialect.Grid{Cells: keys, Stride: width, Len: len(keys) / width})
	b.AndShown(root)
}

// results writes the list of what a load returns for one root.
func (b *builder) results(s *model.Selection, form rootForm) {
	b.Tailed = s
	defer func() { b.Tailed = nil }()
	refs := dialect.Refs(dialect.Own, s.TopColumns())
	if form == bare {
		b.outputs(refs[:len(s.Top.Columns)])
		for _, extra := range refs[len(s.Top.Columns):] {
			b.SQL(", ")
			b.Output(extra)
			b.SQL(" AS extra") // under its own name, ORDER BY would take it for the column
		}
	} else {
		b.record(refs)
	}
	for _, e := range s.Parts {
		b.SQL(", ")
		if !single(e) {
			b.SQL("ARRAY")
		}
		b.SQL("(")
		b.selectPart(e)
		b.SQL(")")
	}
}

// selectPart writes the subquery that yields a record for each of one root's rows of e.
func (b *builder) selectPart(e *model.Entity) {
	for i, tree := range dialect.Trees(e) {
		if i == 0 {
			b.SQL("WITH RECURSIVE ")
		} else {
			b.SQL(", ")
		}
		b.Walk(tree, dialect.Roots{}, func(write func()) { write() })
	}
	refs := dialect.Refs(dialect.Own, e.AllColumns()[len(e.Parent):])
	if !direct(e) {
		refs = append(dialect.ParentRefs(e), refs...)
	}
	b.SQL("SELECT ")
	b.sentRecord(refs)
	b.Reach(e, dialect.Roots{})
}

// sentRecord writes the bytes that the server would send for a record. Left to encode a whole
// array of records itself, the server keeps a kilobyte for each field until the last is done.
func (b *builder) sentRecord(refs []dialect.Ref) {
	b.SQL("record_send(")
	b.record(refs)
	b.SQL(")")
}

func (b *builder) record(refs []dialect.Ref) {
	b.SQL("ROW(")
	b.outputs(refs)
	b.SQL(")")
}

func (b *builder) outputs(refs []dialect.Ref) {
	for i, r := range refs {
		b.Sep(i, ", ")
		b.Output(r)
	}
}

// direct reports whether the root owns all of e's rows, so that their parent
// columns need not be sent.
func direct(e *model.Entity) bool { return e.Owner.Owner == nil && !e.Recursive }

// single reports whether a root can have only one row of e, which then needs no array.
func single(e *model.Entity) bool {
	if !direct(e) || e.Holder.Kind != model.One {
		return false
	}
	return slices.ContainsFunc(e.Uniques, func(u model.Unique) bool {
		return !u.Partial && !u.Deferrable && slices.Equal(u.On, e.Parent)
	})
}

func decodeLoad(reader *pgconn.ResultReader, r *backend.Read, form rootForm) error {
	if r.Targets != nil {
		return decodeWithTargets(reader, r)
	}
	var fields []pgconn.FieldDescription
	for reader.NextRow() {
		results := reader.Values()
		if r.Count != nil && len(results) == 1 && len(results[0]) == 8 {
			count := int64(binary.BigEndian.Uint64(results[0]))
			return r.SetCount(value.Int(count))
		}
		if form == bare {
			fields = reader.FieldDescriptions()
		}
		if err := decodeAggregate(results, fields, r.Selection, r.Into); err != nil {
			return err
		}
	}
	return nil
}

// decodeAggregate reads the results for one root. Fields describes them if the root is bare, and is nil otherwise.
func decodeAggregate(results [][]byte, fields []pgconn.FieldDescription, s *model.Selection, into backend.Sink) error {
	cols := s.TopColumns()
	firstPart := 1
	if fields != nil {
		firstPart = len(cols)
	}
	if len(results) != firstPart+len(s.Parts) {
		return errMalformed
	}
	root := into.Add(s.Top)
	if err := decodeRoot(results, fields, root, cols); err != nil {
		return err
	}
	for i, e := range s.Parts {
		if err := decodePart(results[firstPart+i], e, s.Top, root, into); err != nil {
			return err
		}
	}
	return into.Flush()
}

func decodeRoot(results [][]byte, fields []pgconn.FieldDescription, out []value.Value, cols []*model.Column) error {
	if fields != nil {
		return decodeBare(out, cols, fields, results)
	}
	record := cursor{data: results[0]}
	record.fields(len(out))
	return record.cells(out, cols)
}

// decodePart reads the rows of e that belong to the root with the given cells.
func decodePart(data []byte, e, top *model.Entity, root []value.Value, into backend.Sink) error {
	implied := 0 // the parent columns that were not sent
	if direct(e) {
		implied = len(e.Parent)
	}
	cols := e.AllColumns()[implied:]
	addRow := func(data []byte) error {
		record := cursor{data: data}
		record.fields(len(cols))
		if record.broken {
			return errMalformed
		}
		row := into.Add(e)
		for i := range implied {
			row[i] = root[top.Key[i].Index]
		}
		return record.cells(row[implied:], cols)
	}

	if single(e) {
		if len(data) == 0 {
			return nil
		}
		return addRow(data)
	}
	array := cursor{data: data}
	for range array.elements() {
		size := array.int32()
		element := array.next(size)
		if array.broken {
			return errMalformed
		}
		if err := addRow(element); err != nil {
			return err
		}
	}
	if array.broken {
		return errMalformed
	}
	return nil
}
