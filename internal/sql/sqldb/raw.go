package sqldb

import (
	"context"
	"math"

	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

func (s *session) raw(ctx context.Context, raw *backend.Raw) error {
	st, err := s.rawStatement(ctx, raw)
	if err != nil {
		return err
	}
	st.once = raw.Row == nil && len(st.args) == 0
	st.housekeeping = raw.Housekeeping
	st.rawArgs = true
	st.typed = !raw.Housekeeping
	if raw.Row != nil {
		return s.query(ctx, st, raw.Columns, raw.Row)
	}
	result, err := s.exec(ctx, st)
	if err != nil {
		return err
	}
	raw.Affected, err = result.RowsAffected()
	return err
}

// rawStatement puts the subqueries into raw's text, and their arguments among its own.
func (s *session) rawStatement(ctx context.Context, raw *backend.Raw) (*statement, error) {
	if raw.Subqueries == nil {
		return &statement{text: raw.SQL, args: s.appendRawArgs(make([]any, 0, len(raw.Args)), raw.Args)}, nil
	}
	b := s.builder(1024)
	copied, bound := 0, 0
	for _, sub := range raw.Subqueries {
		b.SQL(raw.SQL[copied:sub.From], "(")
		b.args = s.appendRawArgs(b.args, raw.Args[bound:sub.ArgsBefore])
		if err := s.subquery(ctx, b, *sub.Read, raw); err != nil {
			return nil, err
		}
		b.SQL(")")
		copied, bound = sub.To, sub.ArgsBefore
	}
	b.SQL(raw.SQL[copied:])
	b.args = s.appendRawArgs(b.args, raw.Args[bound:])
	return b.statement(), nil
}

func (s *session) subquery(ctx context.Context, b *builder, r backend.Read, within *backend.Raw) error {
	if err := s.reverse(ctx, r.Query); err != nil {
		return err
	}
	// MySQL lets a write read its own table only through a subquery that it cannot merge.
	if s.can.RowLocks && within.Row == nil && !r.Query.Limited {
		limited := *r.Query
		limited.Limited = true
		limited.Limit = math.MaxInt
		r.Query = &limited
	}
	return b.found(&r, func() { b.AllColumns(r.Query.Root) })
}

func (s *session) appendRawArgs(args []any, values []value.Value) []any {
	for _, v := range values {
		_, arg := s.engine.Param(nil, v.Plain())
		args = append(args, arg)
	}
	return args
}
