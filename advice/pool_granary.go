package advice

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// For returns an Advisor for a Granary DB. Call its methods outside any unit.
func For(db *granary.DB, opts ...Option) *Advisor {
	if db == nil {
		return &Advisor{}
	}
	return newAdvisor(granaryPool{store.Of(store.Handle(*db))}, opts)
}

type granaryPool struct{ db *store.DB }

func (p granaryPool) check(ctx context.Context) (sqltext.Syntax, error) {
	if p.db.Units.From(ctx) != nil {
		return sqltext.Unknown, errors.New("call it outside any unit")
	}
	return p.db.Units.Pool.Syntax(), nil
}

func (p granaryPool) Ask(ctx context.Context, mode planner.Mode, requests []planner.Request) (result planner.Result, err error) {
	session, err := p.db.Units.Session()
	if err != nil {
		return result, err
	}
	defer session.Rollback(ctx)
	begin := &sql.TxOptions{ReadOnly: mode == planner.ReadOnly}
	for _, request := range requests {
		args, err := codec.Arguments(request.Args, p.db.Units.Pool.Syntax() == sqltext.Postgres)
		if err != nil {
			return result, err
		}
		result = planner.Result{}
		raw := &backend.Raw{SQL: request.SQL, Args: args, Housekeeping: true}
		collect(raw, &result)
		if err := session.Run(ctx, &backend.Batch{Begin: begin, Raw: raw}); err != nil {
			return result, err
		}
		begin = nil
	}
	return result, nil
}

func collect(raw *backend.Raw, into *planner.Result) {
	raw.Columns = func(names []string) error {
		into.Columns = slices.Clone(names)
		return nil
	}
	raw.Row = func(cells []value.Value) error {
		row := make([]string, len(cells))
		for i, cell := range cells {
			row[i] = strings.Clone(cell.AsText())
		}
		into.Rows = append(into.Rows, row)
		return nil
	}
}
