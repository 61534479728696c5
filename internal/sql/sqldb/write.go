package sqldb

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// maxCaseRows bounds an update that is written with CASE, whose cost is quadratic.
const maxCaseRows = 1024

// step runs s in as many statements as the engine's limits require.
func (s *session) step(ctx context.Context, step *plan.Step) error {
	width := len(step.Set) + len(step.Match)
	for i, v := range step.Cells {
		if len(v.Str()) > s.can.MaxValue {
			col := slices.Concat(step.Set, step.Match)[i%width]
			return col.Blame(fmt.Errorf("%d bytes are more than the %d that the server accepts", len(v.Str()), s.can.MaxValue))
		}
	}
	run, most := s.delete, s.mostRows(2*width)
	switch step.Op {
	case plan.Lock:
		run = s.lock
	case plan.Insert:
		run, most = s.insert, s.can.MaxParams/max(width, 1)
	case plan.Update:
		if run = s.update; !s.can.UpdateFrom {
			most = min(s.mostRows((len(step.Set)+1)*(len(step.Match)+1)), maxCaseRows)
		}
	case plan.Delete:
	case plan.Postpone, plan.Enforce:
		return errors.New("this engine cannot postpone a constraint")
	}
	for from := 0; from < step.Len; {
		rows := dialect.Grid{Cells: step.Cells[from*width:], Stride: width, Len: step.Fits(from, most, s.can.MaxBytes)}
		found, err := run(ctx, step, rows)
		if err != nil {
			return step.Blame(err)
		}
		if step.Check && found < rows.Len {
			return step.Conflict()
		}
		step.Found += found
		from += rows.Len
	}
	return nil
}

func (b *builder) where(s *plan.Step, rows dialect.Grid) {
	refs := dialect.Refs(dialect.Named, s.Match)
	rows.Cells = rows.Cells[len(s.Set):]
	if b.SQL(" WHERE "); s.Exact {
		b.In(refs[:len(s.Entity.Parent)], rows) // the exact comparison cannot use an index
		b.SQL(" AND ")
	}
	b.in(refs, rows, s.Exact)
	b.AndNull(dialect.Refs(dialect.Named, s.Null))
}

func (s *session) lock(ctx context.Context, step *plan.Step, rows dialect.Grid) (found int, err error) {
	b := s.builder(128)
	b.SQL("SELECT 1 FROM ")
	b.Table(step.Entity.Table)
	b.where(step, rows)
	b.AndNull(dialect.Refs(dialect.Named, step.Entity.Unparent))
	if s.can.RowLocks {
		if rows.Len > 1 && len(step.Entity.Key) > 0 {
			b.SQL(" ORDER BY ")
			b.List(dialect.Refs(dialect.Named, step.Entity.Key))
		}
		b.SQL(" FOR UPDATE")
	}
	err = s.query(ctx, b.statement(), nil, func([]value.Value) error {
		found++
		return nil
	})
	return found, err
}

func (s *session) delete(ctx context.Context, step *plan.Step, rows dialect.Grid) (int, error) {
	b := s.builder(128)
	b.SQL("DELETE FROM ")
	b.Table(step.Entity.Table)
	b.where(step, rows)
	return s.affected(ctx, b)
}

func (s *session) affected(ctx context.Context, b *builder) (int, error) {
	result, err := s.exec(ctx, b.statement())
	if err != nil {
		return 0, err
	}
	n, err := result.RowsAffected()
	return int(n), err
}

func (s *session) update(ctx context.Context, step *plan.Step, rows dialect.Grid) (int, error) {
	b := s.builder(192)
	b.SQL("UPDATE ")
	b.Table(step.Entity.Table)
	switch {
	case rows.Len == 1:
		b.Assign(step.Set, rows.Cells)
		b.where(step, rows)
	case s.can.UpdateFrom:
		b.updateFrom(step, rows)
	default:
		b.updateByCase(step, rows)
		b.where(step, rows)
	}
	n, err := s.affected(ctx, b)
	if err == nil && n < rows.Len && !s.can.MatchedRows && step.Entity.Version == nil {
		return s.lock(ctx, step, rows) // the others may have had their values already
	}
	return n, err
}

// paddedRow returns row i, or past the end a row of NULLs, which matches nothing.
func paddedRow(rows dialect.Grid, i int) []value.Value {
	if i < rows.Len {
		return rows.Row(i, rows.Stride)
	}
	return make([]value.Value, rows.Stride)
}

func (b *builder) updateFrom(s *plan.Step, rows dialect.Grid) {
	b.SQL(" SET ")
	for i, c := range s.Set {
		b.Sep(i, ", ")
		b.Ident(c.Name)
		b.SQL(" = granary_new.column")
		b.Int(i + 1)
	}
	b.SQL(" FROM (VALUES ")
	cols := slices.Concat(s.Set, s.Match)
	for i := range padded(rows.Len) {
		b.Sep(i, ", ")
		b.Values(cols, paddedRow(rows, i))
	}
	b.SQL(") AS granary_new WHERE ")
	for i, c := range s.Match {
		b.Sep(i, " AND ")
		b.Ref(dialect.Named(c))
		b.SQL(" = granary_new.column")
		b.Int(len(s.Set) + i + 1)
	}
}

// updateByCase assigns from left to right, so a column that is also matched must
// come last. Plans put the version and the position there.
func (b *builder) updateByCase(s *plan.Step, rows dialect.Grid) {
	match := dialect.Refs(dialect.Named, s.Match)
	b.SQL(" SET ")
	for k, c := range s.Set {
		b.Sep(k, ", ")
		b.Ident(c.Name)
		b.SQL(" = CASE")
		for i := range padded(rows.Len) {
			row := paddedRow(rows, i)
			b.SQL(" WHEN ")
			b.Equal(match, row[len(s.Set):])
			b.SQL(" THEN ")
			b.Bind(&c.Stored.Type, row[k])
		}
		b.SQL(" ELSE ")
		b.Ref(dialect.Named(c))
		b.SQL(" END")
	}
}

func (s *session) insert(ctx context.Context, step *plan.Step, rows dialect.Grid) (int, error) {
	key := step.Entity.Generated
	b := s.builder(128 + 4*rows.Len*rows.Stride)
	b.args = make([]any, 0, rows.Len*rows.Stride)
	b.SQL("INSERT INTO ")
	b.Table(step.Entity.Table)
	b.SQL(" ")
	b.insertValues(step, rows)
	switch {
	case !step.Generate:
		return s.affected(ctx, b)
	case s.can.Returning:
		b.SQL(" RETURNING ")
		b.Ident(key.Name)
		earlier := len(step.Keys)
		err := s.query(ctx, b.statement(), nil, func(row []value.Value) error {
			step.Keys = append(step.Keys, row[0])
			return nil
		})
		// RETURNING promises no order, but serial keys ascend with the rows.
		slices.SortFunc(step.Keys[earlier:], value.Compare)
		return rows.Len, err
	case !key.Stored.Serial:
		return 0, fault.New(fault.ErrSchema, "this server reports only AUTO_INCREMENT keys, and %q is not one; assign the key in the application", key.Name)
	}
	return rows.Len, s.insertCounting(ctx, b, step, rows.Len)
}

func (b *builder) insertValues(s *plan.Step, rows dialect.Grid) {
	cols := s.Set
	if len(cols) == 0 && s.Entity.Generated.Stored.Serial {
		cols, rows = s.Entity.Key[len(s.Entity.Key)-1:], dialect.Grid{Cells: []value.Value{value.Null}, Len: rows.Len}
	} else if len(cols) == 0 && b.can.UpdateFrom {
		b.SQL("DEFAULT VALUES")
		return
	}
	b.Names(cols)
	b.SQL(" VALUES ")
	for i := range rows.Len {
		b.Sep(i, ", ")
		b.Values(cols, rows.Row(i, len(cols)))
	}
}

// insertCounting derives the keys of n rows from the first. An INSERT whose
// number of rows is known gets keys that are evenly spaced.
func (s *session) insertCounting(ctx context.Context, b *builder, step *plan.Step, n int) error {
	result, err := s.exec(ctx, b.statement())
	if err != nil {
		return err
	}
	first, err := result.LastInsertId()
	spacing := int64(1)
	if err == nil && n > 1 {
		err = s.query(ctx, &statement{text: s.can.KeyStep, housekeeping: true}, nil, func(row []value.Value) (err error) {
			spacing, err = row[0].AsInt()
			return err
		})
	}
	for i := range int64(n) {
		step.Keys = append(step.Keys, value.Uint(uint64(first+i*spacing)))
	}
	return err
}
