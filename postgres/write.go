package postgres

import (
	"encoding/binary"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// step writes one statement for n rows of s, starting at from.
func (b *builder) step(s *plan.Step, from, n int, how counting) {
	rows := rowsOf(s, from, n)
	if s.Op == plan.Count { // so that the server's log tells it from a read of the user's
		b.SQL("/* a check */ ")
	}
	if how.onServer() {
		b.SQL("WITH found AS (")
	}
	switch s.Op {
	case plan.Lock, plan.Count:
		b.selectMatching(s, rows)
	case plan.Insert:
		b.insert(s, rows)
	case plan.Update, plan.Mark:
		b.update(s, rows)
	case plan.Delete:
		b.SQL("DELETE FROM ")
		b.Aliased(s.Entity)
		b.where(s, rows)
	case plan.Postpone:
		b.SQL("SET CONSTRAINTS ", s.Constraint, " DEFERRED")
	case plan.Enforce:
		b.SQL("SET CONSTRAINTS ", s.Constraint, " IMMEDIATE")
	}
	if how.onServer() {
		want := n
		if s.Op == plan.Count && n == s.Len {
			want += s.Beside
		}
		b.count(s, want, how)
	}
	b.finish(statement{step: s, counting: how, wanted: n})
}

func rowsOf(s *plan.Step, from, n int) dialect.Grid {
	width := len(s.Set) + len(s.Match)
	return dialect.Grid{Cells: s.Cells[from*width:], Stride: width, Len: n}
}

func (b *builder) where(s *plan.Step, rows dialect.Grid) {
	b.SQL(" WHERE ")
	rows.Cells = rows.Cells[len(s.Set):]
	b.In(dialect.Refs(dialect.Own, s.Match), rows)
	b.AndReached(s, dialect.OwnOf(s.Entity))
}

func (b *builder) selectMatching(s *plan.Step, rows dialect.Grid) {
	b.SQL("SELECT FROM ")
	b.Aliased(s.Entity)
	b.where(s, rows)
	b.AndNull(dialect.Refs(dialect.OwnOf(s.Entity), s.Entity.Unparent))
	if s.Op == plan.Lock {
		b.SQL(" ORDER BY ")
		b.List(dialect.Refs(dialect.Own, s.Entity.Key))
		b.SQL(" FOR NO KEY UPDATE") // lets others insert rows that refer to these
	}
}

func (b *builder) insert(s *plan.Step, rows dialect.Grid) {
	b.SQL("INSERT INTO ")
	b.Aliased(s.Entity)
	b.SQL(" ")
	if len(s.Set) == 0 {
		b.SQL("SELECT FROM generate_series(1, ")
		b.Bind(&dialect.Count, value.Int(int64(rows.Len)))
		b.SQL(")")
	} else {
		b.Names(s.Set)
		if s.Entity.Generated != nil && !s.Generate {
			b.SQL(" OVERRIDING SYSTEM VALUE")
		}
		b.SQL(" ")
		if rows.Len == 1 {
			b.SQL("VALUES ")
			b.Values(s.Set, rows.Cells)
		} else {
			b.selectRows(dialect.Refs(dialect.Own, s.Set), rows)
		}
	}
	if s.Generate {
		b.SQL(" RETURNING ROW(")
		b.Output(dialect.Own(s.Entity.Generated))
		b.SQL(") AS generated")
	}
}

func (b *builder) update(s *plan.Step, rows dialect.Grid) {
	b.SQL("UPDATE ")
	b.Aliased(s.Entity)
	if rows.Len == 1 || s.Op == plan.Mark {
		b.Assign(s.Set, rows.Cells)
		b.where(s, rows)
		return
	}
	refs := dialect.Refs(dialect.Own, slices.Concat(s.Set, s.Match))
	b.SQL(" SET ")
	for i, c := range s.Set {
		b.Sep(i, ", ")
		b.Ident(c.Name)
		b.SQL(" = ")
		b.unnested(refs[i], i)
	}
	b.SQL(" FROM ")
	b.unnest(refs, rows)
	b.SQL(" WHERE ")
	for i, r := range refs[len(s.Set):] {
		b.Sep(i, " AND ")
		b.Matched(r)
		b.SQL(" = ")
		b.unnested(r, len(s.Set)+i)
	}
	b.AndReached(s, dialect.OwnOf(s.Entity))
}

// decodeStep reads a statement's count of rows, or its generated keys.
func decodeStep(reader *pgconn.ResultReader, s *plan.Step) (rows int64, err error) {
	earlier := len(s.Keys)
	for reader.NextRow() {
		result := cursor{data: reader.Values()[0]}
		switch {
		case s.Generate:
			var key [1]value.Value
			result.fields(1)
			if err := result.cells(key[:], s.Entity.Key[len(s.Entity.Key)-1:]); err != nil {
				return 0, err
			}
			s.Keys = append(s.Keys, key[0])
		case len(result.data) == 8:
			rows = int64(binary.BigEndian.Uint64(result.data))
			s.Found += int(rows)
		default:
			return 0, errMalformed
		}
	}
	// RETURNING promises no order, but serial keys ascend with the rows.
	slices.SortFunc(s.Keys[earlier:], value.Compare)
	return rows, nil
}
