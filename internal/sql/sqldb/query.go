package sqldb

import (
	"cmp"
	"context"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// page is the CTE with the keys of the roots that a query finds.
const page = "granary_page"

// find runs a read whose roots are given by a query.
func (s *session) find(ctx context.Context, r *backend.Read) error {
	b := s.builder(1024)
	switch {
	case r.Count != nil:
		return s.count(ctx, b, r)
	case len(r.Selection.Parts) > 0:
		return s.findWhole(ctx, b, r)
	default:
		return s.findFlat(ctx, b, r)
	}
}

func (s *session) count(ctx context.Context, b *builder, r *backend.Read) error {
	b.SQL("SELECT COUNT(*)")
	b.roots(r.Selection.Top, r.Query)
	return s.query(ctx, b.statement(), nil, func(row []value.Value) error { return r.SetCount(row[0]) })
}

// findFlat reads roots without parts, so that each row is a whole aggregate.
func (s *session) findFlat(ctx context.Context, b *builder, r *backend.Read) error {
	top := r.Selection.Top
	br := flatBranch(top)
	br.detachesJSON = s.can.SortsJSONInMemory && hasIndexedKey(r.Selection.Model.Root)
	b.selectList(0, &br, 1+len(br.refs))
	b.roots(top, r.Query)
	if r.Locked && s.can.RowLocks {
		b.SQL(" FOR UPDATE")
	}
	return s.query(ctx, b.statement(), nil, func(row []value.Value) error {
		br.pick(s.engine, r.Into.Add(top), row)
		return r.Into.Flush()
	})
}

// hasIndexedKey reports whether looking a root up by its key is sure to be quick.
func hasIndexedKey(root *model.Entity) bool {
	return slices.ContainsFunc(root.Uniques, func(u model.Unique) bool { return slices.Contains(root.Key, u.On[0]) })
}

func flatBranch(e *model.Entity) branch {
	br := branch{entity: e, refs: dialect.Refs(dialect.Own, e.Columns)}
	for i := range br.refs {
		br.slots = append(br.slots, 1+i)
	}
	return br
}

// roots writes the clauses from FROM to LIMIT.
func (b *builder) roots(root *model.Entity, q *query.Query) {
	b.SQL(" FROM ")
	b.Aliased(root)
	b.Where(root, q)
	b.OrderBy(q)
	b.Limit(q)
}

// findWhole sends a union whose branches start from the page. A union promises no
// order, so each root's row starts with its rank, negated.
func (s *session) findWhole(ctx context.Context, b *builder, r *backend.Read) error {
	u := s.unionOf(r.Selection, unionKind{paged: true})
	b.pagedUnion(u, r.Selection, r.Query)

	var roots [][]value.Value
	err := s.query(ctx, b.statement(), nil, func(row []value.Value) error {
		if row[0].Num() < 0 {
			roots = append(roots, slices.Clone(row))
			return nil
		}
		return u.add(s.engine, row, r.Into)
	})
	if err != nil {
		return err
	}
	slices.SortFunc(roots, func(a, b []value.Value) int { return cmp.Compare(b[0].Num(), a[0].Num()) })
	for _, row := range roots {
		u.branches[0].pick(s.engine, r.Into.Add(r.Selection.Top), row)
	}
	return r.Into.Flush()
}

// pagedUnion writes u, with the page that q finds before it and the roots' ranks
// between its two parts.
func (b *builder) pagedUnion(u *union, s *model.Selection, q *query.Query) {
	b.SQL("WITH ")
	if len(dialect.Trees(s.Parts...)) > 0 {
		b.SQL("RECURSIVE ")
	}
	b.SQL(page, " AS (SELECT ")
	b.List(dialect.Refs(dialect.Own, q.Columns()))
	b.roots(s.Top, q)
	b.SQL(")")
	b.Text = append(b.Text, u.parts[0]...)

	b.SQL("(SELECT ")
	b.List(dialect.Refs(dialect.Own, s.Top.Key))
	b.SQL(", ROW_NUMBER() OVER (")
	b.OrderBy(q)
	b.SQL(") AS granary_rank FROM ", page, " AS t0)")
	b.Text = append(b.Text, u.parts[1]...)
}

// Untyped implements dialect.Comparer.
func (b *builder) Untyped(v value.Value) { b.Bind(nil, v.Plain()) }

// Among implements dialect.Comparer. A list that would crowd the statement goes as one parameter.
func (b *builder) Among(t *catalog.Type, values []value.Value) {
	b.SQL(" IN (")
	if crowded := len(b.args)+padded(len(values)) > b.can.MaxParams/2; crowded {
		subquery, arg := b.engine.Packed(t, values)
		b.SQL(subquery, ")")
		b.args = append(b.args, arg)
		return
	}
	for i := range padded(len(values)) {
		b.Sep(i, ", ")
		b.Bind(t, values[min(i, len(values)-1)])
	}
	b.SQL(")")
}

// ByValue implements dialect.Comparer.
func (b *builder) ByValue(c *model.Column) *dialect.ByValue { return b.engine.ByValue(c) }

// Match implements dialect.Comparer.
func (b *builder) Match(c *model.Column, column func(), p query.Pattern) {
	b.engine.Match(&b.Writer, c, column, p)
}
