package advice

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/sqlwatch"
)

// errRefused marks text that is never sent.
var errRefused = errors.New("the statement cannot be explained")

// prepare returns a statement in the form that can follow EXPLAIN without anything being run.
func prepare(s sqlwatch.Statement, engine *planner.Engine) (planner.Request, error) {
	if s.System != "" && s.System != engine.System {
		return planner.Request{}, fmt.Errorf("%w: it was sent to %s, and the database is %s", errRefused, s.System, engine.System)
	}
	sql := s.SQL
	tokens := slices.Collect(sqltext.Tokens(sql, engine.Syntax))
	for len(tokens) > 0 && tokens[len(tokens)-1].Is(";") {
		sql = sql[:tokens[len(tokens)-1].At]
		tokens = tokens[:len(tokens)-1]
	}
	if !hasPlan(tokens) {
		return planner.Request{}, fmt.Errorf("%w: only a select, an insert, an update or a delete has a plan", errRefused)
	}
	if mayBeScript(sql, tokens) {
		return planner.Request{}, fmt.Errorf("%w: its text may hold more than one statement", errRefused)
	}
	if engine.AdvancesSequences && advancesSequence(tokens) {
		return planner.Request{}, fmt.Errorf("%w: planning it could advance a sequence", errRefused)
	}
	return bind(sql, tokens, s.Args, engine.Syntax)
}

var plannedVerbs = []string{"SELECT", "WITH", "VALUES", "TABLE", "INSERT", "REPLACE", "UPDATE", "DELETE", "MERGE"}

func hasPlan(tokens []sqltext.Token) bool {
	first := slices.IndexFunc(tokens, func(t sqltext.Token) bool { return !t.Is("(") })
	return first >= 0 && slices.ContainsFunc(plannedVerbs, tokens[first].Is)
}

func advancesSequence(tokens []sqltext.Token) bool {
	for i := 1; i < len(tokens); i++ {
		first, second := tokens[i-1], tokens[i]
		isFunction := first.Is("NEXTVAL") || first.Is("SETVAL")
		switch {
		case isFunction && second.Is("("):
			return true
		case first.Is("NEXT") && second.Is("VALUE"):
			return true
		}
	}
	return false
}

// mayBeScript accepts a semicolon only in a string or a comment, and only if the server cannot
// disagree on where those end. A backslash depends on its settings, and a carriage return ends
// a comment on some engines.
func mayBeScript(sql string, tokens []sqltext.Token) bool {
	if !strings.Contains(sql, ";") {
		return false
	}
	unixLines := strings.ReplaceAll(sql, "\r\n", "\n")
	if strings.ContainsAny(unixLines, "\\\r\x00") || strings.Contains(sql, "/*!") || strings.Contains(sql, "/*M!") {
		return true
	}
	return slices.ContainsFunc(tokens, func(t sqltext.Token) bool {
		return t.Kind != sqltext.String && strings.Contains(t.Text, ";")
	})
}
