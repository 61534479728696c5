package chunks

import (
	"database/sql"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/sql/sqltext"
)

// values is a statement's literals and arguments as text, sorted by what they do. Those
// that an update assigns are left out.
type values struct {
	list    list     // the longest
	bounds  []string // after <, >, BETWEEN, LIMIT or OFFSET
	plain   []string // the others
	limited bool
}

// A list is the items of IN or ARRAY, the rows of VALUES, or an array that is unpacked.
type list struct {
	size int
	text string
}

// unpackers take a list as one value.
var unpackers = []string{"ANY", "ALL", "UNNEST", "JSON_EACH", "JSON_TABLE"}

type reader struct {
	Statement
	tokens []sqltext.Token
	marks  int // the question marks so far
	values
}

func read(s Statement) values {
	r := &reader{Statement: s, tokens: slices.Collect(sqltext.Tokens(s.SQL, s.Syntax))}
	assigning, bounding := false, false
	used := false
	for i := 0; i < len(r.tokens); i++ {
		switch {
		case r.startsList(i):
			i = r.readList(i)
			used = true
			continue
		case r.is(i, "SET"):
			assigning = true
		case r.is(i, "WHERE"):
			assigning, bounding = false, false
		case r.is(i, "LIMIT", "FETCH"):
			r.limited, bounding = true, true
		case r.is(i, "<", ">", "BETWEEN", "OFFSET"):
			bounding = !r.is(i+1, ">") && !r.is(i-1, "<", "-", ">", "@")
		case r.is(i, "AND"):
			bounding = r.followsBetween(i)
		case r.is(i, "OR", "ON", "ORDER", "GROUP", "SELECT", "FROM", "THEN"):
			bounding = false
		}
		value, ok := r.value(i)
		used = used || ok
		switch {
		case !ok, assigning:
		case bounding:
			r.bounds = append(r.bounds, text(value))
		default:
			r.plain = append(r.plain, text(value))
		}
	}
	if !used { // they are bound in a way that is not known here
		r.plain = append(r.plain, text(s.Args))
	}
	return r.values
}

func (r *reader) is(i int, texts ...string) bool {
	return i >= 0 && i < len(r.tokens) && slices.ContainsFunc(texts, r.tokens[i].Is)
}

// followsBetween reports whether the AND at i is that of a BETWEEN with a simple bound.
func (r *reader) followsBetween(i int) bool {
	const longestBound = 6 // tokens, as in CAST(? AS date)
	for before := i - 2; before >= i-1-longestBound && !r.is(before+1, "AND"); before-- {
		if r.is(before, "BETWEEN") {
			return true
		}
	}
	return false
}

func (r *reader) startsList(i int) bool {
	opens := r.is(i+1, "(", "[") || r.is(i+1, "ROW")
	if !opens || r.is(i+2, "SELECT", "WITH", "VALUES") {
		return false
	}
	if r.is(i, "VALUES") {
		return !r.is(i-1, "=", "(") || r.is(i-2, "IN", "FROM", "JOIN", "AS") // else it is MySQL's function
	}
	return r.is(i, "IN", "ARRAY") || r.is(i, unpackers...) && !r.is(i+2, "ARRAY")
}

// readList reads the list whose keyword is at start, and returns where it ends.
func (r *reader) readList(start int) (end int) {
	itemDepth := 1
	if r.is(start, "VALUES") {
		itemDepth = 0
	}
	unpacks := r.is(start, unpackers...)
	size, depth := 1, 0
	var items []string
	for end = start + 1; end < len(r.tokens); end++ {
		switch {
		case r.is(end, "(", "["):
			depth++
		case r.is(end, ")", "]"):
			depth--
		case r.is(end, ",") && depth == itemDepth && !unpacks:
			size++
		}
		value, ok := r.value(end)
		if ok {
			items = append(items, text(value))
		}
		if ok && unpacks {
			size = max(size, length(value))
		}
		hasNextRow := itemDepth == 0 && r.is(end+1, ",") && r.is(end+2, "(", "ROW")
		if depth <= 0 && r.is(end, ")", "]") && !hasNextRow {
			break
		}
	}
	r.keep(list{size, strings.Join(items, ", ")})
	return end
}

// keep takes a list for the longest, or else for a plain value. One as long as the
// longest is a further column of the same rows.
func (r *reader) keep(l list) {
	switch {
	case l.size == r.list.size:
		r.list.text += l.text
	case l.size < r.list.size:
		r.plain = append(r.plain, l.text)
	case r.list.size == 0:
		r.list = l
	default:
		r.plain = append(r.plain, r.list.text)
		r.list = l
	}
}

// value returns the literal or the argument that the token at i stands for. It must be
// called once for each token, in their order.
func (r *reader) value(i int) (any, bool) {
	t := r.tokens[i]
	switch {
	case t.Kind == sqltext.String, t.Kind == sqltext.Number:
		return t.Name(), true
	case t.Kind == sqltext.Quoted:
		return t.Text, t.Text[0] == '"' && !r.is(i+1, ".") && !r.is(i-1, ".") && r.Syntax != sqltext.Postgres
	case t.Kind == sqltext.Word && r.is(i-1, ":", "@"):
		return r.named(t.Text)
	case t.Kind == sqltext.Word && t.Text[0] == '$':
		return r.named(t.Text[1:])
	case t.Kind != sqltext.Param:
		return nil, false
	}
	number, err := strconv.Atoi(t.Text[1:])
	if err != nil {
		r.marks++
		number = r.marks
	}
	isOperator := t.Text == "?" && r.Syntax == sqltext.Postgres
	if isOperator || number < 1 || number > len(r.Args) {
		return nil, false
	}
	return r.Args[number-1], true
}

// named finds an argument of database/sql, or in pgx's map of them.
func (r *reader) named(name string) (any, bool) {
	for _, arg := range r.Args {
		if named, ok := arg.(sql.NamedArg); ok && named.Name == name {
			return named.Value, true
		}
		byName := reflect.ValueOf(arg)
		if byName.Kind() != reflect.Map || byName.Type().Key() != reflect.TypeFor[string]() {
			continue
		}
		found := byName.MapIndex(reflect.ValueOf(name))
		if found.IsValid() {
			return found.Interface(), true
		}
	}
	return nil, false
}

func text(value any) string { return fmt.Sprintf("%#v", value) }

// length returns the number of items in a slice, or in the text of an array.
func length(value any) int {
	switch array := value.(type) {
	case string:
		return itemsIn(array)
	case []byte:
		return itemsIn(string(array))
	}
	v := reflect.ValueOf(value)
	if v.Kind() != reflect.Slice {
		return 1
	}
	return v.Len()
}

// itemsIn counts the items of an array as JSON or PostgreSQL spells it.
func itemsIn(array string) int {
	items, depth := 1, 0
	for t := range sqltext.Tokens(array, sqltext.MySQL) { // which reads "\"" as both do
		switch {
		case t.Is("["), t.Is("{"):
			depth++
		case t.Is("]"), t.Is("}"):
			depth--
		case t.Is(",") && depth == 1:
			items++
		}
	}
	return items
}
