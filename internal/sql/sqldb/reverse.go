package sqldb

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/values/value"
)

// This file is for an engine that never starts a search from the rows that a condition on another
// table finds. That is the faster way if they are few, so it counts them first.

// A count is what a probe has found. It chooses the SQL of a query and never its result.
type count struct {
	n     int
	taken time.Time
}

const (
	countLifetime = time.Minute
	maxCounts     = 1024

	// mostStarts is the most that a search starts from, and as far as a probe counts.
	mostStarts = 5000
)

// reverse marks the first of q's conditions that its search should start from, if there is one.
func (s *session) reverse(ctx context.Context, q *query.Query) error {
	if len(q.Indexes) == 0 || s.can.RowLocks {
		return nil
	}
	for _, chain := range q.Reversible() {
		few, err := s.leadsToFew(ctx, q, chain)
		if err != nil {
			return err
		}
		if !few {
			continue
		}
		for _, c := range chain {
			c.Reversed = true
		}
		return nil
	}
	return nil
}

// leadsToFew compares the two ways. Of all the roots, m meet the condition. Starting from those
// takes m steps, and meeting n of them in the roots' own order takes n * all / m.
func (s *session) leadsToFew(ctx context.Context, q *query.Query, chain []*query.Cond) (bool, error) {
	b := s.builder(256)
	b.Probe(q.Root, chain, mostStarts)
	m, err := s.probe(ctx, b.statement())
	if err != nil || m >= mostStarts || !q.Limited {
		return m < mostStarts, err
	}
	all, err := s.estimateRoots(ctx, q.Root)
	return float64(m)*float64(m) < float64(q.Wanted())*float64(all), err
}

// estimateRoots goes by the span of an integer key.
func (s *session) estimateRoots(ctx context.Context, root *model.Entity) (int, error) {
	if len(root.Key) > 1 || root.Key[0].Stored.Class != catalog.Int {
		return math.MaxInt32, nil
	}
	b := s.builder(128)
	for i, end := range []string{"max", "min"} {
		b.SQL([]string{"SELECT ", " - "}[i], "(SELECT ", end, "(")
		b.Ref(dialect.Own(root.Key[0]))
		b.SQL(") FROM ")
		b.Aliased(root)
		b.SQL(")")
	}
	return s.probe(ctx, b.statement())
}

// probe runs a select of one number, unless it has been run of late.
func (s *session) probe(ctx context.Context, st *statement) (int, error) {
	key := fmt.Sprintf("%s%#v", st.text, st.args)
	known, ok := s.counts.Get(key)
	if ok && time.Since(known.taken) < countLifetime {
		return known.n, nil
	}
	st.probe = true
	fresh := count{taken: time.Now()}
	err := s.query(ctx, st, nil, func(row []value.Value) error {
		n, _ := row[0].AsFloat() // NULL if there are no roots
		fresh.n = int(min(n, math.MaxInt32))
		return nil
	})
	if err == nil && len(key) <= maxPreparedText {
		s.counts.Add(key, fresh)
	}
	return fresh.n, err
}
