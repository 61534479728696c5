package rawsql

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/core/unit"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has the arguments that are queries.

// Subquery is an argument that stands for a select.
type Subquery interface {
	query.Argument

	// Resolve returns the read of its roots, within a call on the Runner.
	Resolve(*Runner, *unit.Call) (*backend.Read, error)
}

// standIn takes a subquery's place in the text that is searched for verbs and tables. The
// subquery's own tables are not in it, since a statement does not write to them for that.
func standIn(r *backend.Read) string {
	text := "(SELECT 1"
	if r == nil {
		return text + ")"
	}
	_, conditions := r.Query.Sources()
	for _, condition := range conditions {
		text += ", (" + strings.ReplaceAll(condition, " ? ", " 1 ") + "\n)"
	}
	if r.Locked {
		text += " FOR UPDATE"
	}
	return text + ")"
}

// resolved returns st with the reads of its subqueries.
func (r *Runner) resolved(call *unit.Call, st statement) (statement, error) {
	if st.subqueries == nil {
		return st, nil
	}
	reads := map[int]*backend.Read{}
	for arg, subquery := range st.subqueries {
		read, err := subquery.Resolve(r, call)
		if err != nil {
			return st, err
		}
		reads[arg] = read
	}
	st.raw = st.spell(reads, r.Graph.Syntax)
	return st, nil
}

// subqueryTables returns the tables that the subqueries read.
func (st statement) subqueryTables() (tables []catalog.Name) {
	for _, s := range st.raw.Subqueries {
		others, _ := s.Read.Query.Sources()
		tables = slices.Concat(tables, others, []catalog.Name{s.Read.Query.Root.Table})
	}
	return tables
}

func (st statement) locksInSubquery() bool {
	return slices.ContainsFunc(st.raw.Subqueries, func(s backend.Subquery) bool { return s.Read.Locked })
}

// key is equal only for statements that ask the same.
func (st statement) key() string {
	parts := append([]value.Value{value.Text(st.raw.SQL), value.Null}, st.raw.Args...)
	for _, s := range st.raw.Subqueries {
		root := s.Read.Query.Root
		parts = append(parts, value.Text(root.Table.Schema), value.Text(root.Table.Table), value.Text(s.Read.Query.Key()))
		for _, col := range slices.Concat(root.StoredColumns(), root.Unparent) {
			parts = append(parts, value.Text(col.Name))
		}
	}
	return "raw" + value.Tuple(parts).Str()
}
