package advice

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/planner"
)

const (
	maxCounted = 100_000 // rows of a table, unless MinRows is more
	sampleRows = 10_000
	strips     = 20 // of a sample, spread over the table
)

// tables remembers what one call has learned of the database.
type tables struct {
	planner *planner.Planner
	minRows int
	known   map[catalog.Name]*table
}

type table struct {
	*planner.Table
	rows   int // as far as they were counted
	lowest int64
	stride int64 // between the strips of a sample; 0 unless the key starts with an integer
}

func newTables(p *planner.Planner, minRows int) *tables {
	return &tables{planner: p, minRows: minRows, known: map[catalog.Name]*table{}}
}

// find returns nil for what can have no index.
func (ts *tables) find(ctx context.Context, name catalog.Name) (*table, error) {
	t, known := ts.known[name]
	if known || name.Table == "" {
		return t, nil
	}
	described, err := ts.planner.Table(ctx, name)
	if err != nil {
		return nil, err
	}
	if described != nil {
		t = &table{Table: described}
		if err := ts.measure(ctx, t); err != nil {
			return nil, err
		}
	}
	ts.known[name] = t
	return t, nil
}

func (ts *tables) measure(ctx context.Context, t *table) error {
	d := ts.planner.Dialect
	count := fmt.Sprintf("SELECT count(*) FROM (SELECT 1 AS one FROM %s LIMIT %d) AS counted", d.Table(t.Name), max(maxCounted, ts.minRows))
	counted, err := ts.numbers(ctx, planner.Request{SQL: count})
	if err != nil {
		return err
	}
	t.rows = int(counted[0])
	if t.rows <= sampleRows || t.keyStart() == nil || t.keyStart().Class != planner.Integer {
		return nil
	}
	span := fmt.Sprintf("SELECT (SELECT min(%[1]s) FROM %[2]s), (SELECT max(%[1]s) FROM %[2]s)", d.Ident(t.keyStart().Name), d.Table(t.Name))
	ends, err := ts.numbers(ctx, planner.Request{SQL: span})
	if err != nil {
		return err
	}
	t.lowest = ends[0]
	t.stride = max(ends[1]/strips-ends[0]/strips, 0)
	return nil
}

func (t *table) keyStart() *planner.Column {
	if len(t.Key) == 0 {
		return nil
	}
	return t.Key[0].Column
}

// numbers runs a select of one row. What is not an integer is 0.
func (ts *tables) numbers(ctx context.Context, r planner.Request) ([]int64, error) {
	result, err := ts.planner.Read(ctx, r)
	if err != nil {
		return nil, fmt.Errorf("sampling a table: %w", err)
	}
	var numbers []int64
	for _, cell := range slices.Concat(result.Rows...) {
		n, _ := strconv.ParseInt(cell, 10, 64)
		numbers = append(numbers, n)
	}
	return numbers, nil
}

// sample returns a subquery of some columns of at most sampleRows rows. The first rows alone
// would mislead about a column that grows with the key, such as a time.
func (ts *tables) sample(t *table, columns []*planner.Column) string {
	d := ts.planner.Dialect
	var names []string
	for _, c := range columns {
		names = append(names, d.Ident(c.Name))
	}
	slices.Sort(names)
	all := "SELECT " + strings.Join(slices.Compact(names), ", ") + " FROM " + d.Table(t.Name)
	if t.rows <= sampleRows || t.keyStart() == nil {
		return fmt.Sprintf("(%s LIMIT %d) AS sampled", all, sampleRows)
	}
	var parts []string
	for i, strip := range t.strips(d.Ident(t.keyStart().Name)) {
		parts = append(parts, fmt.Sprintf("SELECT * FROM (%s %s) AS strip%d", all, strip, i))
	}
	return "(" + strings.Join(parts, " UNION ALL ") + ") AS sampled"
}

// strips returns the clauses that choose each part of a sample.
func (t *table) strips(key string) (clauses []string) {
	if t.stride == 0 {
		return []string{
			fmt.Sprintf("ORDER BY %s LIMIT %d", key, sampleRows/2),
			fmt.Sprintf("ORDER BY %s DESC LIMIT %d", key, sampleRows/2),
		}
	}
	for i := range int64(strips) {
		clauses = append(clauses, fmt.Sprintf("WHERE %[1]s >= %[2]d ORDER BY %[1]s LIMIT %[3]d", key, t.lowest+i*t.stride, sampleRows/strips))
	}
	return clauses
}
