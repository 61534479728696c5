package advice

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/survey"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// A statement is read for the columns that it compares. Only PostgreSQL's plans say
// which those are, so the text serves on every engine.
type statement struct {
	tokens []sqltext.Token
	folds  bool // a bare name stands for its lower case
}

func parse(sql string, syntax sqltext.Syntax) statement {
	return statement{slices.Collect(sqltext.Tokens(sql, syntax)), syntax == sqltext.Postgres}
}

func (s statement) is(i int, texts ...string) bool {
	return i >= 0 && i < len(s.tokens) && slices.ContainsFunc(texts, s.tokens[i].Is)
}

// name returns the name at i, or "".
func (s statement) name(i int) string {
	switch {
	case i < 0 || i >= len(s.tokens) || s.tokens[i].Kind > sqltext.Quoted:
		return ""
	case s.folds && s.tokens[i].Kind == sqltext.Word:
		return strings.ToLower(s.tokens[i].Text)
	}
	return s.tokens[i].Name()
}

// named matches an alias as a plan shows it, which may be with a number after it.
func named(alias string) func(string) bool {
	return func(shown string) bool {
		return strings.EqualFold(shown, alias) || strings.TrimRight(shown, "0123456789") == alias+"_"
	}
}

var afterTable = strings.Fields("WHERE JOIN LEFT RIGHT INNER CROSS FULL NATURAL ON USING ORDER GROUP HAVING LIMIT OFFSET UNION EXCEPT INTERSECT FOR WINDOW")

// sources returns the tables in FROM clauses whose aliases are among the scanned.
func (s statement) sources(scanned []string) (aliases []string, tables []catalog.Name) {
	for i := range s.tokens {
		for more := s.is(i, "FROM", "JOIN"); more && s.name(i+1) != ""; more = s.is(i, ",") {
			table := catalog.Name{Table: s.name(i + 1)}
			if i += 2; s.is(i, ".") {
				table, i = catalog.Name{Schema: table.Table, Table: s.name(i + 1)}, i+2
			}
			if s.is(i, "AS") {
				i++
			}
			alias := table.Table
			if s.name(i) != "" && !s.is(i, afterTable...) {
				alias, i = s.name(i), i+1
			}
			if slices.ContainsFunc(scanned, named(alias)) {
				aliases, tables = append(aliases, alias), append(tables, table)
			}
		}
	}
	return aliases, tables
}

// wanted returns the columns of an index that would suit the statement: those that it
// tests for equality, then one that it bounds. Failing those, it is one by which the
// table is joined, or by which a limited read is sorted.
func (s statement) wanted(alias string, t *survey.Table) []string {
	var equal, bounded, joined, sorted []string
	limited := slices.ContainsFunc(s.tokens, func(t sqltext.Token) bool { return t.Is("LIMIT") })
	for i := range s.tokens {
		column, before := t.Column(s.name(i)), i-1
		if s.is(before, ".") {
			before -= 2
		}
		if column == nil || s.is(i+1, ".", "(") || before < i-1 && !strings.EqualFold(s.name(i-2), alias) {
			continue
		}
		switch name := column.Name; {
		case s.is(i+1, "=") && s.is(i+3, "."), s.is(before, "=") && s.is(before-2, "."):
			joined = append(joined, name)
		case s.is(i+1, "=", "IN"), s.is(i+1, "IS") && s.is(i+2, "NULL"):
			equal = append(equal, name)
		case s.is(i+1, "<") && !s.is(i+2, ">"), s.is(i+1, ">", "BETWEEN"):
			bounded = append(bounded, name)
		case limited && s.is(before, "BY") && s.is(before-1, "ORDER"):
			sorted = append(sorted, name)
		}
	}
	var columns []string
	for _, name := range append(equal, first(bounded)...) {
		if !slices.Contains(columns, name) && len(columns) < 4 {
			columns = append(columns, name)
		}
	}
	if columns != nil {
		return columns
	}
	return first(append(slices.DeleteFunc(joined, func(name string) bool { return t.Indexed([]string{name}) }), sorted...))
}

func first(names []string) []string { return names[:min(len(names), 1)] }
