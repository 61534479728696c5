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

func (s *session) steps(ctx context.Context, steps []plan.Step) error {
	for i := range steps {
		if err := s.step(ctx, &steps[i]); err != nil {
			return err
		}
	}
	return nil
}

// step runs a step in as many statements as the engine's limits require.
func (s *session) step(ctx context.Context, step *plan.Step) error {
	if err := s.checkSizes(step); err != nil {
		return err
	}
	if step.Op == plan.Postpone || step.Op == plan.Enforce {
		return errors.New("this engine cannot postpone a constraint")
	}
	width := len(step.Set) + len(step.Match)
	mostRows := s.rowsPerStatement(step)
	cleared := step.Clear == nil
	for from := 0; from < step.Len; {
		n := step.Fits(from, mostRows, s.can.MaxBytes)
		found, err := s.stepRows(ctx, step, dialect.Grid{Cells: step.Cells[from*width:], Stride: width, Len: n})
		if errors.Is(err, fault.ErrDuplicate) && !cleared { // only the statement has been undone
			cleared = true
			if err := s.steps(ctx, step.Clear); err != nil {
				return err
			}
			continue
		}
		if err != nil {
			return step.Failed(err)
		}
		if step.Check && found < n {
			return step.Conflict()
		}
		if step.Vacant && found > 0 {
			return step.Taken()
		}
		step.Found += found
		from += n
	}
	return s.checkCount(ctx, step)
}

// checkCount fails if an insert or a delete has fallen short without an error.
func (s *session) checkCount(ctx context.Context, step *plan.Step) error {
	shortInsert := step.Op == plan.Insert && step.Found < step.Len
	removes := step.Op == plan.Delete || step.Op == plan.Mark
	shortDelete := removes && step.Found < step.Expected && s.engine.Dialect().SwallowsWrites
	if !shortInsert && !shortDelete {
		return nil
	}
	if shortInsert && (step.Generate || !step.Entity.Redirects) {
		return step.Swallowed()
	}
	count := step.Recount()
	if err := s.step(ctx, count); err != nil {
		return err
	}
	asMeant := count.Found == 0
	if shortInsert {
		asMeant = count.Found >= step.Len+step.Beside
	}
	if !asMeant {
		return step.Swallowed()
	}
	return nil
}

// checkSizes refuses a step with a value that is too large for the server.
func (db *DB) checkSizes(step *plan.Step) error {
	for i, v := range step.Cells {
		size := len(v.Str())
		if size > db.can.MaxValue {
			cols := slices.Concat(step.Set, step.Match)
			return cols[i%len(cols)].Blame(fmt.Errorf("%d bytes are more than the %d that the server accepts", size, db.can.MaxValue))
		}
	}
	return nil
}

// rowsPerStatement returns how many rows of step the limit on parameters allows.
func (db *DB) rowsPerStatement(step *plan.Step) int {
	width := len(step.Set) + len(step.Match)
	switch {
	case step.Op == plan.Insert:
		return db.can.MaxParams / max(width, 1)
	case step.Op == plan.Update && !db.can.UpdateFrom:
		paramsPerRow := (len(step.Set) + 1) * (len(step.Match) + 1)
		return min(db.mostRows(paramsPerRow, paramsOf(step.Within)), maxCaseRows)
	default:
		return db.mostRows(2*width, paramsOf(step.Within))
	}
}

// stepRows sends the statement for some rows of step, and returns how many it found.
func (s *session) stepRows(ctx context.Context, step *plan.Step, rows dialect.Grid) (found int, err error) {
	switch step.Op {
	case plan.Lock, plan.Count:
		return s.lock(ctx, step, rows)
	case plan.Insert:
		return s.insert(ctx, step, rows)
	case plan.Update:
		return s.update(ctx, step, rows)
	case plan.Mark:
		return s.mark(ctx, step, rows)
	default:
		return s.delete(ctx, step, rows)
	}
}

func (b *builder) where(s *plan.Step, rows dialect.Grid) {
	refs := dialect.Refs(dialect.Named, s.Match)
	rows.Cells = rows.Cells[len(s.Set):]
	b.byKeys = true
	b.SQL(" WHERE ")
	if s.Exact {
		b.In(refs[:len(s.Entity.Parent)], rows) // the exact comparison cannot use an index
		b.SQL(" AND ")
		b.inExactly(refs, rows)
	} else {
		b.In(refs, rows)
	}
	b.AndReached(s, dialect.Named)
}

func (s *session) lock(ctx context.Context, step *plan.Step, rows dialect.Grid) (found int, err error) {
	b := s.builder(128)
	b.SQL("SELECT 1 FROM ")
	b.Table(step.Entity.Table)
	b.where(step, rows)
	b.AndNull(dialect.Refs(dialect.Named, step.Entity.Unparent))
	if s.can.RowLocks && !step.Vacant {
		if rows.Len > 1 && len(step.Entity.Key) > 0 {
			b.SQL(" ORDER BY ")
			b.List(dialect.Refs(dialect.Named, step.Entity.Key))
		}
		b.SQL(" FOR UPDATE")
	}
	st := b.statement()
	st.control = step.Op == plan.Count
	err = s.query(ctx, st, nil, func([]value.Value) error {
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
	return s.affected(ctx, b.statement())
}

func (s *session) mark(ctx context.Context, step *plan.Step, rows dialect.Grid) (int, error) {
	b := s.builder(128)
	b.SQL("UPDATE ")
	b.Table(step.Entity.Table)
	b.Assign(step.Set, rows.Cells)
	b.where(step, rows)
	return s.affected(ctx, b.statement())
}

func (s *session) affected(ctx context.Context, st *statement) (int, error) {
	result, err := s.exec(ctx, st)
	if err != nil {
		return 0, err
	}
	n, err := result.RowsAffected()
	return int(n), err
}

func (s *session) update(ctx context.Context, step *plan.Step, rows dialect.Grid) (int, error) {
	b := s.builder(192)
	b.args = make([]any, 0, rows.Len*rows.Stride)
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
	n, err := s.affected(ctx, b.statement())
	if err != nil {
		return 0, err
	}
	changesAll := step.Entity.Version != nil || slices.Contains(step.Set, step.Entity.Mark)
	countsAllMatched := s.can.MatchedRows || changesAll
	if n < rows.Len && !countsAllMatched {
		return s.lock(ctx, step, rows) // the others may have had their values already
	}
	return n, nil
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
		b.Matched(dialect.Named(c))
		b.SQL(" = granary_new.column")
		b.Int(len(s.Set) + i + 1)
	}
	b.AndReached(s, dialect.Named)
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
