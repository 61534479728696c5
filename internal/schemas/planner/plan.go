package planner

import (
	"context"
	"strings"

	"github.com/granary-go/granary/internal/sql/sqltext"
)

// A Plan is how a statement would reach its rows.
type Plan struct {
	Accesses []Access
	Sorts    bool
}

// An Access is one visit to a table.
type Access struct {
	Alias string
	Index string // "" if there is none, or if there are several
	Whole bool   // the table or the index is read from one end

	Condition string // on the index, where a plan can have one that does not narrow the walk
}

// Of returns the visits to a table. A plan may show an alias with a number after it.
func (p Plan) Of(alias string) (found []Access) {
	for _, a := range p.Accesses {
		if strings.EqualFold(a.Alias, alias) || strings.TrimRight(a.Alias, "0123456789") == alias+"_" {
			found = append(found, a)
		}
	}
	return found
}

// Plan explains what the caller has checked to be one statement.
func (p *Planner) Plan(ctx context.Context, statement Request) (Plan, error) {
	result, err := p.explainWith(ctx, p.explain, statement)
	if err != nil {
		return Plan{}, err
	}
	return p.read(result)
}

// Text is Plan for people.
func (p *Planner) Text(ctx context.Context, statement Request) (string, error) {
	result, err := p.explainWith(ctx, p.explainText, statement)
	if err != nil {
		return "", err
	}
	return p.format(result), nil
}

func (p *Planner) explainWith(ctx context.Context, prefix string, statement Request) (Result, error) {
	mode := p.mode
	if sqltext.Classify(statement.SQL, p.Syntax).Writes() || sqltext.Locks(statement.SQL, p.Syntax) {
		mode = p.writeMode
	}
	return p.ask(ctx, mode, Request{prefix + " " + statement.SQL, statement.Args})
}
