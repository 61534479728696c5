package rawsql

import (
	"slices"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/caching"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// A statement is the user's SQL, ready for the engine.
type statement struct {
	raw   *backend.Raw
	verbs []sqltext.Verb // one for each statement in it

	template   sqltext.Template
	values     []value.Value    // by argument
	subqueries map[int]Subquery // by argument; nil if there are none
}

// parse accepts both kinds of placeholder on every engine.
func parse(sql string, args []any, syntax sqltext.Syntax) (statement, error) {
	var verbs []sqltext.Verb
	for _, one := range sqltext.Split(sql, syntax) {
		verbs = append(verbs, sqltext.Classify(one, syntax))
	}
	if slices.Contains(verbs, sqltext.Transact) {
		return statement{}, fault.New(fault.ErrQuery, "raw SQL cannot begin or end a transaction; use DB.Transact")
	}
	st := statement{verbs: verbs}
	err := st.bind(sql, args, syntax)
	if err != nil {
		return statement{}, fault.New(fault.ErrQuery, "%w", err)
	}
	empty := strings.TrimSpace(sql) == "" || len(verbs) == 0
	scriptWithArguments := len(verbs) > 1 && len(args) > 0
	if empty || scriptWithArguments {
		return statement{}, fault.New(fault.ErrQuery, "the SQL must be one statement, or several without arguments")
	}
	st.raw = st.spell(nil, syntax)
	return st, nil
}

func (st *statement) bind(sql string, args []any, syntax sqltext.Syntax) (err error) {
	st.template, args, err = query.ExpandRaw(sql, args, syntax)
	if err != nil {
		return err
	}
	for i, arg := range args {
		subquery, ok := arg.(Subquery)
		if !ok {
			continue
		}
		if st.subqueries == nil {
			st.subqueries = map[int]Subquery{}
			args = slices.Clone(args)
		}
		st.subqueries[i] = subquery
		args[i] = nil
	}
	st.values, err = codec.Arguments(args, syntax == sqltext.Postgres)
	return err
}

// spell writes the engine's own placeholders. Reads has those of the subqueries, once they are known.
func (st statement) spell(reads map[int]*backend.Read, syntax sqltext.Syntax) *backend.Raw {
	raw := &backend.Raw{}
	numbered := syntax == sqltext.Postgres
	numbers := make([]int, len(st.values))
	for arg, v := range st.values {
		if numbered && st.subqueries[arg] == nil {
			raw.Args = append(raw.Args, v)
			numbers[arg] = len(raw.Args)
		}
	}
	var text strings.Builder
	for i, arg := range st.template.Args {
		text.WriteString(st.template.Parts[i])
		switch from := text.Len(); {
		case st.subqueries[arg] != nil:
			text.WriteString(standIn(reads[arg]))
			raw.Subqueries = append(raw.Subqueries, backend.Subquery{Read: reads[arg], From: from, To: text.Len(), ArgsBefore: len(raw.Args)})
		case numbered:
			text.WriteString("$" + strconv.Itoa(numbers[arg]))
		default:
			text.WriteString("?")
			raw.Args = append(raw.Args, st.values[arg])
		}
	}
	text.WriteString(st.template.Parts[len(st.template.Args)])
	raw.SQL = text.String()
	return raw
}

// into has the statement pass its result to rows.
func (st statement) into(rows caching.Rows) statement {
	st.raw.Columns = rows.Start
	st.raw.Row = rows.Each
	return st
}

// mayChangeSettings reports whether the session may see other data afterwards.
func (st statement) mayChangeSettings() bool {
	return slices.Contains(st.verbs, sqltext.Other) || st.callsSetConfig()
}

func (st statement) callsSetConfig() bool {
	return strings.Contains(strings.ToLower(st.raw.SQL), "set_config")
}

// changesSettings reports whether the statement is one that is meant to do so.
func (st statement) changesSettings(syntax sqltext.Syntax) bool {
	return st.callsSetConfig() || st.startsWith(syntax, "SET", "RESET", "USE")
}

// analysesWrite reports whether the statement may run a write in order to explain it.
func (st statement) analysesWrite(syntax sqltext.Syntax) bool {
	return st.startsWith(syntax, "EXPLAIN", "ANALYZE", "EXECUTE")
}

// startsWith reports whether one of the statements that have no known verb starts with one of words.
func (st statement) startsWith(syntax sqltext.Syntax, words ...string) bool {
	if !slices.Contains(st.verbs, sqltext.Other) {
		return false
	}
	return slices.ContainsFunc(sqltext.Split(st.raw.SQL, syntax), func(one string) bool {
		first := firstWords(one, syntax, 1)
		return len(first) == 1 && slices.Contains(words, first[0])
	})
}

// Besides changes of the schema, MySQL commits before the statements with these verbs.
var committingVerbs = []string{"TRUNCATE", "LOCK", "ANALYZE", "OPTIMIZE", "REPAIR", "FLUSH"}

// commitsOnMySQL reports whether MySQL commits before running the statement.
func (st statement) commitsOnMySQL() bool {
	for _, one := range sqltext.Split(st.raw.SQL, sqltext.MySQL) {
		words := firstWords(one, sqltext.MySQL, 2)
		if len(words) < 2 || words[1] == "TEMPORARY" {
			continue
		}
		if sqltext.Classify(one, sqltext.MySQL) == sqltext.Define || slices.Contains(committingVerbs, words[0]) {
			return true
		}
	}
	return false
}

// firstWords returns up to n tokens, in upper case.
func firstWords(sql string, syntax sqltext.Syntax, n int) []string {
	var words []string
	for t := range sqltext.Tokens(sql, syntax) {
		words = append(words, strings.ToUpper(t.Text))
		if len(words) == n {
			break
		}
	}
	return words
}
