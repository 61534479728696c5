package postgres

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// found writes a select of the roots that a query finds. List writes it up to FROM.
func (b *builder) found(r *backend.Read, list func()) {
	if r.Locked && len(r.Selection.Parts) == 0 {
		b.Locking(r.Query, list, lockClause(r))
		return
	}
	list()
	s := b.Search(r.Query)
	// The server would gather the children even of the rows that it skips.
	skipsChildren := r.Query.Offset > 0 && len(r.Selection.Parts) > 0
	if !skipsChildren {
		b.Roots(s)
		return
	}
	b.RootsOfPage(s)
}

// subquery writes the select of a backend.Subquery.
func (b *builder) subquery(r *backend.Read) {
	list := func() { b.AllColumns(r.Query.Root) }
	if r.Locked {
		b.Locking(r.Query, list, lockClause(r))
		return
	}
	list()
	b.Roots(b.Search(r.Query))
}

// needsOwnPlan reports whether a query, which may be nil, must be planned for its values. A plan
// for any value reads the roots in their order until a page of them meets a condition on
// another table. If that is rare, it reads them all.
func needsOwnPlan(q *query.Query) bool {
	return q != nil && q.Limited && len(q.Order) > 0 && q.JoinedTables() != nil
}

func lockClause(r *backend.Read) string {
	if r.SkipLocked {
		return " FOR NO KEY UPDATE SKIP LOCKED"
	}
	return " FOR NO KEY UPDATE"
}

// Untyped implements dialect.Comparer.
func (b *builder) Untyped(v value.Value) {
	b.untyped(v)
	b.placeholder()
}

// Among implements dialect.Comparer.
func (b *builder) Among(t *catalog.Type, values []value.Value) {
	b.equalsAny(t, dialect.Grid{Cells: values, Stride: 1, Len: len(values)}, len(values))
}

// Match implements dialect.Comparer.
func (b *builder) Match(_ *model.Column, column func(), p query.Pattern) {
	column()
	if p.Fold {
		b.SQL("::text ILIKE ")
	} else {
		b.SQL("::text LIKE ")
	}
	b.Untyped(dialect.Like(p))
	b.SQL(" ESCAPE '!'")
}
