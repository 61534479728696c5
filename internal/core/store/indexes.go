package store

import (
	"sync"
	"time"

	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// indexes remembers those of each table. They choose the SQL of a query and never its result,
// so it does no harm that they may be out of date.
type indexes struct {
	sql           string
	needsReversal bool
	known         sync.Map // of knownIndexes, by catalog.Name
}

type knownIndexes struct {
	all  []catalog.Index
	read time.Time
}

const indexesLifetime = time.Minute

// inform gives a query the indexes that its SQL depends on.
func (x *indexes) inform(call *unit.Call, q *query.Query) error {
	var tables []catalog.Name
	if q.MayUseRanges() {
		tables = append(tables, q.Root.Table)
	}
	if x.needsReversal {
		tables = append(tables, q.JoinedTables()...)
	}
	if len(tables) == 0 {
		return nil
	}
	q.Indexes = make(map[catalog.Name][]catalog.Index, len(tables))
	for _, table := range tables {
		all, err := x.of(call, table)
		if err != nil {
			return err
		}
		q.Indexes[table] = all
	}
	return nil
}

func (x *indexes) of(call *unit.Call, table catalog.Name) ([]catalog.Index, error) {
	entry, _ := x.known.Load(table)
	known, ok := entry.(knownIndexes)
	if ok && time.Since(known.read) < indexesLifetime {
		return known.all, nil
	}
	var found catalog.Indexes
	args := []value.Value{value.Text(table.Schema), value.Text(table.Table)}
	if err := call.Inquire(&backend.Raw{SQL: x.sql, Args: args, Row: found.Add}); err != nil {
		return nil, err
	}
	x.known.Store(table, knownIndexes{found.All, time.Now()})
	return found.All, nil
}
