package postgres

import (
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// found writes the roots that a query finds, as what follows FROM.
func (b *builder) found(r *backend.Read) {
	top, q := r.Selection.Top, r.Query
	// The server would gather the children even of the rows that it skips.
	inner := q.Offset > 0 && len(r.Selection.Parts) > 0
	if inner {
		b.SQL("(SELECT * FROM ")
	}
	b.Aliased(top)
	b.Where(top, q)
	b.OrderBy(q)
	b.Limit(q)
	if inner {
		b.SQL(") AS t0")
		b.OrderBy(q)
	} else if r.Locked && len(r.Selection.Parts) == 0 {
		b.SQL(" FOR NO KEY UPDATE")
	}
}

// Untyped implements dialect.Comparer.
func (b *builder) Untyped(v value.Value) {
	b.untyped(v)
	b.placeholder()
}

// Among implements dialect.Comparer.
func (b *builder) Among(t *catalog.Type, values []value.Value) {
	b.equalsAny(t, dialect.Grid{Cells: values, Stride: 1, Len: len(values)})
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
