package sqldb

import (
	"cmp"
	"context"
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// find runs a read whose roots are given by a query.
func (s *session) find(ctx context.Context, r *backend.Read) error {
	if err := s.reverse(ctx, r.Query); err != nil {
		return err
	}
	b := s.builder(1024)
	switch {
	case r.Count != nil:
		return s.count(ctx, b, r)
	case len(r.Selection.Parts) > 0, r.Targets != nil:
		return s.findWhole(ctx, b, r)
	default:
		return s.findFlat(ctx, b, r)
	}
}

func (s *session) count(ctx context.Context, b *builder, r *backend.Read) error {
	b.SQL("SELECT COUNT(*)")
	b.Roots(b.Search(r.Query))
	return s.query(ctx, b.statement(), nil, func(row []value.Value) error { return r.SetCount(row[0]) })
}

// findFlat reads roots without parts, so that each row is a whole aggregate.
func (s *session) findFlat(ctx context.Context, b *builder, r *backend.Read) error {
	top := r.Selection.Top
	br := flatBranch(r.Selection)
	br.detachesJSON = s.can.SortsJSONInMemory && hasIndexedKey(r.Selection.Model.Root)
	if err := b.found(r, func() { b.selectList(0, &br, 1+len(br.refs)) }); err != nil {
		return err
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

func flatBranch(s *model.Selection) branch {
	br := branch{entity: s.Top, refs: dialect.Refs(dialect.Own, s.TopColumns())}
	for i := range br.refs {
		br.slots = append(br.slots, 1+i)
	}
	return br
}

// found writes a select of the roots that a query finds. List writes it up to FROM.
func (b *builder) found(r *backend.Read, list func()) error {
	switch {
	case !r.Locked || !b.can.RowLocks:
		list()
		b.Roots(b.Search(r.Query))
	case !r.SkipLocked:
		b.Locking(r.Query, list, " FOR UPDATE")
	case b.can.SkipsLocks:
		b.Locking(r.Query, list, " FOR UPDATE SKIP LOCKED")
	default:
		return fault.New(fault.ErrQuery, "SkipLocked needs MariaDB 10.6 or later")
	}
	return nil
}

// findWhole sends a union whose branches start from the page. A union promises no
// order, so each root's row starts with its rank, negated.
func (s *session) findWhole(ctx context.Context, b *builder, r *backend.Read) error {
	u := s.unionOf(r, unionKind{paged: true})
	b.pagedUnion(u, r)

	var roots [][]value.Value
	err := s.query(ctx, b.statement(), nil, func(row []value.Value) error {
		if row[0].Num() < 0 {
			roots = append(roots, slices.Clone(row))
			return nil
		}
		return u.add(s.engine, row, r)
	})
	if err != nil {
		return err
	}
	slices.SortFunc(roots, func(a, b []value.Value) int { return cmp.Compare(b[0].Num(), a[0].Num()) })
	for _, row := range roots {
		u.branches[0].pick(s.engine, r.Into.Add(r.Selection.Top), row)
	}
	for _, t := range r.Targets {
		if err := t.Into.Flush(); err != nil {
			return err
		}
	}
	return r.Into.Flush()
}

// pagedUnion writes u, after the page that the query finds.
func (b *builder) pagedUnion(u *union, r *backend.Read) {
	s, q := r.Selection, r.Query
	search := b.Search(q)
	if search.IsCut() && r.Weight(search.Weight()) > backend.MaxWeight {
		search = dialect.Uncut(q)
	}
	once := b.can.RepeatsCTEs && (search.IsCut() || r.Targets != nil)
	b.SQL("WITH ")
	if once || len(dialect.Trees(s.Parts...)) > 0 {
		b.SQL("RECURSIVE ")
	}
	b.cte(dialect.Set(0), once, func() { b.Page(search) })
	b.union(u, r, dialect.Grid{})
}

// ranks is the gap for the keys of the page's roots, each with its rank.
func (b *builder) ranks(r *backend.Read, _ dialect.Grid) {
	b.SQL("(SELECT ")
	b.List(dialect.Refs(dialect.Own, slices.Concat(r.Selection.Top.Key, r.Selection.Extra)))
	b.SQL(", ROW_NUMBER() OVER (")
	b.OrderBy(r.Query.Order, dialect.Own)
	b.SQL(") AS granary_rank FROM ", dialect.Set(0), " AS t0)")
}

// cte writes a common table expression. Once makes it recursive in form, so that it is run only once.
func (b *builder) cte(name string, once bool, writeSelect func()) {
	b.SQL(name, " AS (")
	if once {
		b.SQL("(")
		writeSelect()
		b.SQL(") UNION ALL SELECT * FROM ", name, " WHERE FALSE")
	} else {
		writeSelect()
	}
	b.SQL(")")
}

// Untyped implements dialect.Comparer.
func (b *builder) Untyped(v value.Value) {
	b.rawArgs = true
	b.Bind(nil, v.Plain())
}

// needsPacking reports whether IN would misread a list of parameters for a column of type t.
func (db *DB) needsPacking(t *catalog.Type) bool {
	return db.can.MisreadsListedClocks && t != nil && t.Class == catalog.Other && t.Meant == catalog.Clock
}

// Among implements dialect.Comparer. A list that would crowd the statement goes as one parameter.
func (b *builder) Among(t *catalog.Type, values []value.Value) {
	b.SQL(" IN (")
	crowded := len(b.args)+padded(len(values)) > b.can.MaxParams/2
	if crowded || b.needsPacking(t) {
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
