package advice

import (
	"context"
	"database/sql/driver"
	"strings"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/clauses"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/sqlwatch"
)

// maxSources is the most tables and subqueries in a statement that gets advice.
const maxSources = 200

// A review is the work on one statement.
type review struct {
	ctx    context.Context
	tables *tables
	engine *planner.Engine
	plan   planner.Plan
	args   map[int]any // by where their placeholders start

	places  map[*clauses.Source]*place
	sampled map[string][]int64 // by request
	err     error              // the first failure to sample; nothing is sent after it
}

// A place is one mention of a table, or of something that stands for one.
type place struct {
	*clauses.Source
	block *clauses.Block
	table *table // nil if it can have no index

	kept    float64 // see review.kept
	hasKept bool
}

// scansOf returns the advice for one statement.
func scansOf(ctx context.Context, ts *tables, s sqlwatch.Statement) (scans []Scan, err error) {
	engine := ts.planner.Engine
	request, err := prepare(s, engine)
	if err != nil {
		return nil, err
	}
	plan, err := ts.planner.Plan(ctx, request)
	if err != nil {
		return nil, err
	}
	r := &review{
		ctx: ctx, tables: ts, engine: engine, plan: plan,
		args:    argumentsByPlace(request, engine.Syntax),
		places:  map[*clauses.Source]*place{},
		sampled: map[string][]int64{},
	}
	places, err := r.locate(clauses.Read(request.SQL, engine.Syntax))
	if err != nil {
		return nil, err
	}
	for _, p := range places {
		for _, x := range r.missingIndexes(p) {
			scans = appendNew(scans, Scan{
				Table:   p.table.Name.String(),
				Columns: x.names(),
				Fix:     engine.CreateIndex(p.table.Table, x.parts),
				SQL:     s.Shape(),
				Caller:  s.Caller,
			})
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	return scans, nil
}

// valueOf returns a placeholder's argument as the database gets it: without a pointer or a
// driver.Valuer around it.
func (r *review) valueOf(placeholder sqltext.Token) any {
	arg := r.args[placeholder.At]
	plain, err := driver.DefaultParameterConverter.ConvertValue(arg)
	if err != nil {
		return arg // only its own driver knows it
	}
	return plain
}

// locate finds the table of each source.
func (r *review) locate(blocks []*clauses.Block) (places []*place, err error) {
	for _, b := range blocks {
		for _, s := range b.Sources {
			r.places[s] = &place{Source: s, block: b}
			places = append(places, r.places[s])
		}
	}
	if len(places) > maxSources {
		return nil, nil
	}
	for _, p := range places {
		p.table, err = r.tables.find(r.ctx, p.Table)
		if err != nil {
			return nil, err
		}
	}
	return places, nil
}

// resolve returns the place that a reference in a block is to, or nil. The column is nil unless
// that place is a table.
func (r *review) resolve(b *clauses.Block, ref clauses.Ref) (*place, *planner.Column) {
	for ; b != nil; b = b.Outer {
		var unknown *place // it may have any column
		for _, s := range b.Sources {
			p := r.places[s]
			switch {
			case ref.Qualifier != "" && !strings.EqualFold(ref.Qualifier, s.Alias):
			case p.table == nil:
				unknown = p
			case p.table.Column(ref.Name) != nil:
				return p, p.table.Column(ref.Name)
			}
		}
		if unknown != nil {
			return unknown, nil
		}
	}
	return nil, nil
}
