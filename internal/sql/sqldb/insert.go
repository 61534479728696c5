package sqldb

import (
	"context"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/plan"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// This file inserts rows, and learns the keys that the database generates for them.

func (s *session) insert(ctx context.Context, step *plan.Step, rows dialect.Grid) (int, error) {
	key := step.Entity.Generated
	b := s.builder(128 + 4*rows.Len*rows.Stride)
	b.args = make([]any, 0, rows.Len*rows.Stride)
	b.SQL("INSERT INTO ")
	b.Table(step.Entity.Table)
	b.SQL(" ")
	b.insertValues(step, rows)
	switch {
	case step.Contested && s.can.Contest != nil:
		return s.insertContested(ctx, b, step)
	case !step.Generate:
		return s.affected(ctx, b.statement())
	case s.can.Returning:
		return s.insertReturning(ctx, b, step)
	case !key.Stored.Serial:
		return 0, fault.New(fault.ErrSchema, "this server reports only AUTO_INCREMENT keys, and %q is not one; assign the key in the application", key.Name)
	}
	return rows.Len, s.insertCounting(ctx, b, step, rows.Len)
}

func (b *builder) insertValues(s *plan.Step, rows dialect.Grid) {
	cols := s.Set
	if len(cols) == 0 && s.Entity.Generated.Stored.Serial {
		// Every row is the same NULL, in whose place the engine generates a key.
		cols = s.Entity.Key[len(s.Entity.Key)-1:]
		rows = dialect.Grid{Cells: []value.Value{value.Null}, Stride: 0, Len: rows.Len}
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

// insertContested runs the INSERT in b so that it locks a duplicate. If there is one, the plain
// statement then says which.
func (s *session) insertContested(ctx context.Context, b *builder, step *plan.Step) (int, error) {
	contest, plain := s.can.Contest, len(b.Text)
	b.SQL(contest.Clause[0])
	b.Ident(step.Entity.Key[0].Name)
	b.SQL(contest.Clause[1])
	st := b.statement()
	n, err := s.affected(ctx, st)
	if !contest.Lost(err) {
		return n, err
	}
	return s.affected(ctx, &statement{text: st.text[:plain], args: st.args})
}

// insertReturning has the INSERT in b return the keys that it generates, and returns their number.
func (s *session) insertReturning(ctx context.Context, b *builder, step *plan.Step) (int, error) {
	b.SQL(" RETURNING ")
	b.Ident(step.Entity.Generated.Name)
	earlier := len(step.Keys)
	err := s.query(ctx, b.statement(), nil, func(row []value.Value) error {
		step.Keys = append(step.Keys, row[0])
		return nil
	})
	if err != nil {
		return 0, err
	}
	// RETURNING promises no order, but serial keys ascend with the rows.
	slices.SortFunc(step.Keys[earlier:], value.Compare)
	return len(step.Keys) - earlier, nil
}

// insertCounting derives the keys of n rows from the first. An INSERT whose
// number of rows is known gets keys that are evenly spaced.
func (s *session) insertCounting(ctx context.Context, b *builder, step *plan.Step, n int) error {
	result, err := s.exec(ctx, b.statement())
	if err != nil {
		return err
	}
	first, err := result.LastInsertId()
	if err != nil {
		return err
	}
	spacing := int64(1)
	if n > 1 {
		spacing, err = s.keySpacing(ctx)
		if err != nil {
			return err
		}
	}
	for i := range int64(n) {
		step.Keys = append(step.Keys, value.Uint(uint64(first+i*spacing)))
	}
	return nil
}

// keySpacing asks for the distance between the keys that one INSERT generates.
func (s *session) keySpacing(ctx context.Context) (int64, error) {
	spacing := int64(1)
	st := &statement{text: s.can.KeyStep, housekeeping: true}
	err := s.query(ctx, st, nil, func(row []value.Value) (err error) {
		spacing, err = row[0].AsInt()
		return err
	})
	return spacing, err
}
