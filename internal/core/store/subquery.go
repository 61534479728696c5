package store

import (
	"github.com/granary-go/granary/internal/aggregate/scope"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/core/rawsql"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
)

// IsQuery implements rawsql.Subquery.
func (Search) IsQuery() {}

// Resolve implements rawsql.Subquery.
func (s Search) Resolve(r *rawsql.Runner, within *unit.Call) (*backend.Read, error) {
	switch {
	case s.Store == nil:
		return nil, errEmptyQuery
	case &s.Store.DB.Raw != r:
		return nil, fault.New(fault.ErrQuery, "an argument is a query of another DB")
	case !s.Store.can.Tables:
		return nil, home.Refuse("be queried")
	case s.How.Mistake != nil:
		return nil, s.How.Mistake
	}
	c := &call{Store: s.Store, Call: *within, scope: scope.Of(within.Ctx, s.How.Deleted)}
	b, err := c.binding()
	if err != nil {
		return nil, err
	}
	q, err := c.resolver().Resolve(b.model, s.Spec)
	if err != nil {
		return nil, err
	}
	if !q.Limited && q.Offset == 0 { // a subquery has no order
		q = q.Unordered()
	}
	read := &backend.Read{Query: q, Locked: s.How.Lock, SkipLocked: s.How.SkipLocked}
	return read, c.DB.indexes.inform(within, q)
}
