package postgres

import (
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
)

// A load with targets is a union of its sets. A row has the number of its set, and a record of
// what a load returns for one root.

func (b *builder) loadWithTargets(r *backend.Read) {
	search := b.Search(r.Query)
	b.SQL("WITH ", dialect.Set(0), " AS MATERIALIZED (SELECT ")
	b.List(dialect.Refs(dialect.Own, slices.Concat(r.Query.Root.Columns, r.Query.Remotes())))
	b.Roots(search)
	for i, t := range r.Targets {
		b.SQL("), ", dialect.Set(1+i), " AS MATERIALIZED (")
		b.TargetKeys(t.Selection.Model, t.Source, t.Columns)
		b.AndWithin(t.Scope, dialect.Own)
	}
	b.SQL(") (")
	b.selectSet(0, r.Selection)
	b.SQL(" FROM ", dialect.Set(0), " AS t0")
	b.OrderBy(r.Query.Order, dialect.Own)
	b.SQL(")")
	for i, t := range r.Targets {
		b.SQL(" UNION ALL ")
		b.selectSet(1+i, t.Selection)
		b.FromSet(1+i, t.Selection.Top)
	}
}

func (b *builder) selectSet(number int, s *model.Selection) {
	b.SQL("SELECT ")
	b.Int(number)
	b.SQL(", ROW(")
	b.results(s, inRecord)
	b.SQL(")")
}

func decodeWithTargets(reader *pgconn.ResultReader, r *backend.Read) error {
	sets := append([]backend.Target{{Selection: r.Selection, Into: r.Into}}, r.Targets...)
	var results [][]byte
	for reader.NextRow() {
		row := reader.Values()
		if len(row) != 2 {
			return errMalformed
		}
		number := (&cursor{data: row[0]}).int32()
		if number < 0 || number >= len(sets) {
			return errMalformed
		}
		set := sets[number]
		record := cursor{data: row[1]}
		results = record.rawFields(results[:0], 1+len(set.Selection.Parts))
		if record.broken {
			return errMalformed
		}
		if err := decodeAggregate(results, nil, set.Selection, set.Into); err != nil {
			return err
		}
	}
	return nil
}

// rawFields appends the n fields of a record as they are, and nil for NULL.
func (c *cursor) rawFields(out [][]byte, n int) [][]byte {
	c.fields(n)
	for range n {
		c.int32() // its type
		var field []byte
		if size := c.int32(); size >= 0 {
			field = c.next(size)
		}
		out = append(out, field)
	}
	return out
}
