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

// selectList is the key under which a selection remembers its SQL.
type selectList struct{ bare bool }

func (b *builder) load(r *backend.Read, bare bool) {
	root := r.Selection.Top
	if r.Count != nil {
		b.SQL("SELECT count(*) FROM ")
	} else if text, ok := r.Selection.Memo.Load(selectList{bare}); ok {
		b.SQL(text.(string))
	} else {
		b.selectList(r.Selection, bare)
		r.Selection.Memo.Store(selectList{bare}, string(b.Text))
	}
	if r.Query != nil {
		b.found(r)
	} else {
		b.Aliased(root)
		b.SQL(" WHERE ")
		b.In(dialect.Refs(dialect.Own, root.Key), dialect.Grid{Cells: r.Keys, Stride: len(root.Key), Len: len(r.Keys) / len(root.Key)})
		b.AndNull(dialect.Unparented(root))
	}
	b.finish(statement{read: r, bare: bare})
}

func (b *builder) selectList(s *model.Selection, bare bool) {
	if b.SQL("SELECT "); bare {
		b.outputs(dialect.Refs(dialect.Own, s.Top.Columns))
	} else {
		b.record(dialect.Refs(dialect.Own, s.Top.Columns))
	}
	for _, e := range s.Parts {
		if b.SQL(", "); !single(e) {
			b.SQL("ARRAY")
		}
		b.SQL("(")
		for i, tree := range dialect.Trees(e) {
			if b.Sep(i, ", "); i == 0 {
				b.SQL("WITH RECURSIVE ")
			}
			b.Walk(tree, dialect.Roots{}, func(write func()) { write() })
		}
		refs := dialect.Refs(dialect.Own, e.AllColumns()[len(e.Parent):])
		if !direct(e) {
			refs = append(dialect.ParentRefs(e), refs...)
		}
		b.SQL("SELECT ")
		b.record(refs)
		b.Reach(e, dialect.Roots{})
		b.SQL(")")
	}
	b.SQL(" FROM ")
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
	return direct(e) && e.Holder.Kind == model.One && slices.ContainsFunc(e.Uniques, func(u model.Unique) bool {
		return !u.Partial && !u.Deferrable && slices.Equal(u.On, e.Parent)
	})
}

func decodeLoad(reader *pgconn.ResultReader, r *backend.Read, bare bool) (err error) {
	root, lead := r.Selection.Top, 1
	if bare {
		lead = len(root.Columns)
	}
	for reader.NextRow() {
		results := reader.Values()
		if r.Count != nil && len(results) == 1 && len(results[0]) == 8 {
			return r.SetCount(value.Int(int64(binary.BigEndian.Uint64(results[0]))))
		}
		if len(results) != lead+len(r.Selection.Parts) {
			return errMalformed
		}
		own := r.Into.Add(root)
		if bare {
			err = decodeBare(own, root.Columns, reader.FieldDescriptions(), results)
		} else {
			record := cursor{data: results[0]}
			record.fields(len(own))
			err = record.cells(own, root.Columns)
		}
		if err != nil {
			return err
		}
		for i, e := range r.Selection.Parts {
			if err := decodePart(results[lead+i], e, root, own, r.Into); err != nil {
				return err
			}
		}
		if err := r.Into.Flush(); err != nil {
			return err
		}
	}
	return nil
}

func decodePart(data []byte, e, top *model.Entity, root []value.Value, into backend.Sink) error {
	array, implied := cursor{data: data}, 0
	if direct(e) {
		implied = len(e.Parent)
	}
	cols := e.AllColumns()[implied:]
	n, alone := min(len(data), 1), single(e)
	if !alone {
		n = array.elements()
	}
	for range n {
		record := cursor{data: data}
		if !alone {
			record.data = array.next(array.int32())
		}
		if record.fields(len(cols)); array.broken || record.broken {
			return errMalformed
		}
		row := into.Add(e)
		for i := range implied {
			row[i] = root[top.Key[i].Index]
		}
		if err := record.cells(row[implied:], cols); err != nil {
			return err
		}
	}
	if array.broken {
		return errMalformed
	}
	return nil
}
