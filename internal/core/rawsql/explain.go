package rawsql

import (
	"context"
	"database/sql"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// Explain returns the plan of one select, as rows of text by their columns' names.
// The select does not run, and nothing that the planner calls can write.
func (r *Runner) Explain(ctx context.Context, text string, args []any) ([]map[string]string, error) {
	args, err := spellArrays(args)
	if err != nil {
		return nil, err
	}
	st, err := parse(text, args, r.Graph.Syntax)
	if err != nil {
		return nil, err
	}
	session, err := r.Units.Session()
	if err != nil {
		return nil, err
	}
	defer session.Rollback(ctx)

	var names []string
	var plan []map[string]string
	st.raw.SQL = r.Units.Pool.Dialect().Explain + " " + st.raw.SQL
	st.raw.Housekeeping = true
	st.raw.Columns = func(columns []string) error {
		names = columns
		return nil
	}
	st.raw.Row = func(cells []value.Value) error {
		row := map[string]string{}
		for i, cell := range cells {
			row[names[i]] = strings.Clone(cell.AsText())
		}
		plan = append(plan, row)
		return nil
	}
	err = session.Run(ctx, &backend.Batch{Begin: &sql.TxOptions{ReadOnly: true}, Raw: st.raw})
	return plan, err
}

// spellArrays replaces each []any, which is how Granary reports an array, with its literal.
func spellArrays(args []any) ([]any, error) {
	args = slices.Clone(args)
	for i, arg := range args {
		list, ok := arg.([]any)
		if !ok {
			continue
		}
		elements, err := codec.Arguments(list, false)
		if err != nil {
			return nil, err
		}
		args[i] = value.ArrayLiteral(elements).Str()
	}
	return args, nil
}
