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
	list    list            // the longest
	bounds  map[string]bool // after <, >, BETWEEN, LIMIT or OFFSET
	plain   []string        // the others
	limited bool
}

// A list is the items of IN or ARRAY, the rows of VALUES, or an array that is unpacked.
type list struct {
	size int
	text string
}

// unpackers take a list as one value.
var unpackers = []string{"ANY", "ALL", "UNNEST", "JSON_EACH", "JSON_TABLE"}

// minAlternatives is how many ORs or UNIONs make the whole statement a list.
const minAlternatives = 50

type role uint8

const (
	selecting role = iota
	bounding
	assigning
)

type reader struct {
	Statement
	tokens []sqltext.Token
	marks  int // the question marks so far
	byName map[string]any
	clause role // of the values that come next
	found  bool // whether there has been a value
	values
}

func read(s Statement) values {
	r := &reader{Statement: s, tokens: slices.Collect(sqltext.Tokens(s.SQL, s.Syntax)), byName: namedArguments(s.Args)}
	r.bounds = map[string]bool{}
	alternatives := 1
	for i := 0; i < len(r.tokens); i++ {
		if r.startsList(i) {
			i = r.readList(i)
			continue
		}
		if r.is(i, "OR", "UNION") {
			alternatives++
		}
		r.limited = r.limited || r.is(i, "LIMIT", "FETCH")
		r.clause = r.roleAfter(i)
		r.readValue(i)
	}
	if !r.found { // they are bound in a way that is not known here
		r.plain = append(r.plain, text(s.Args))
	}
	if alternatives >= minAlternatives {
		return values{list: list{alternatives, r.list.text + strings.Join(r.plain, ", ")}}
	}
	return r.values
}

// roleAfter returns what the values that follow the token at i do.
func (r *reader) roleAfter(i int) role {
	switch {
	case r.is(i, "SET"):
		return assigning
	case r.clause == assigning && !r.is(i, "WHERE"):
		return assigning
	case r.is(i, "LIMIT", "FETCH", "OFFSET", "BETWEEN"), r.startsInequality(i):
		return bounding
	case r.is(i, "AND") && r.followsBetween(i):
		return bounding
	case r.is(i, "AND", "OR", "WHERE", "ON", "ORDER", "GROUP", "SELECT", "FROM", "THEN"):
		return selecting
	}
	return r.clause
}

// startsInequality tells <, >, <= and >= from the operators that have them in them.
func (r *reader) startsInequality(i int) bool {
	if !r.is(i, "<", ">") {
		return false
	}
	end := i + 1
	if r.is(end, "=") {
		end++
	}
	continues := r.is(i-1, "<", ">", "=", "-", "#", "@", "&", "|")
	goesOn := r.is(end, "<", ">", "=", "#", "&", "|")
	isDistance := r.is(end, "-") && r.is(end+1, ">")
	isContainment := r.is(end, "@") && r.tokens[end].At == r.tokens[i].At+1
	return !continues && !goesOn && !isDistance && !isContainment
}

func (r *reader) readValue(i int) {
	value, ok := r.value(i)
	if !ok {
		return
	}
	r.found = true
	switch r.clause {
	case bounding:
		r.bounds[text(value)] = true
	case selecting:
		r.plain = append(r.plain, text(value))
	}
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
		isFunction := r.is(i-1, "=", "(") && !r.is(i-2, "IN", "FROM", "JOIN", "AS") // as on MySQL
		return !isFunction
	}
	unpacksValue := r.is(i, unpackers...) && !r.is(i+2, "ARRAY")
	return r.is(i, "IN", "ARRAY") || unpacksValue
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
	if r.is(start, "IN") && len(items) > 0 {
		size = withoutPadding(size, items)
	}
	r.found = r.found || len(items) > 0
	r.keep(list{size, strings.Join(items, ", ")})
	return end
}

// withoutPadding returns the size of a list without the repeats of its last item, with which
// a library rounds it up so as to prepare fewer statements.
func withoutPadding(size int, values []string) int {
	width := max(len(values)/size, 1)
	for size > 1 && len(values) >= 2*width {
		rest, last := values[:len(values)-width], values[len(values)-width:]
		if !slices.Equal(last, rest[len(rest)-width:]) {
			break
		}
		size, values = size-1, rest
	}
	return size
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
	case t.Kind == sqltext.Number:
		return t.Text, true
	case t.Kind == sqltext.String:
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

func (r *reader) named(name string) (any, bool) {
	value, ok := r.byName[name]
	return value, ok
}

// namedArguments returns those of database/sql, and those in pgx's map of them.
func namedArguments(args []any) map[string]any {
	byName := map[string]any{}
	for _, arg := range args {
		if named, ok := arg.(sql.NamedArg); ok {
			byName[named.Name] = named.Value
		}
		all := reflect.ValueOf(arg)
		if all.Kind() != reflect.Map || all.Type().Key().Kind() != reflect.String {
			continue
		}
		for name, value := range all.Seq2() {
			byName[name.String()] = value.Interface()
		}
	}
	return byName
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
