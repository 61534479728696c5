package advice

import (
	"database/sql"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/schemas/planner"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// bind rewrites placeholders of any kind as the engine's positional ones.
func bind(text string, tokens []sqltext.Token, args []any, syntax sqltext.Syntax) (planner.Request, error) {
	given := argumentsOf(args)
	w := writer{syntax: syntax}
	copied := 0
	for i, t := range tokens {
		spelling := given.placeholderAt(tokens, i, syntax)
		if spelling == "" || t.At < copied {
			continue
		}
		number := given.number(spelling)
		arg, ok := given.lookUp(spelling, number)
		if !ok {
			return planner.Request{}, fmt.Errorf("no argument was recorded for %s", spelling)
		}
		w.text.WriteString(text[copied:t.At])
		w.shared(number, arg)
		copied = t.At + len(spelling)
	}
	w.text.WriteString(text[copied:])
	return w.request(), nil
}

// arguments are those of a recorded statement.
type arguments struct {
	positional []any
	named      map[string]any
	ofPgx      bool // all are named, and a name that is left out is NULL

	numbers map[string]int // of the names that have been met
	highest int
}

func argumentsOf(args []any) *arguments {
	a := &arguments{named: map[string]any{}, numbers: map[string]int{}}
	for _, arg := range args {
		named, isNamed := arg.(sql.NamedArg)
		switch {
		case isNamed:
			a.named[named.Name] = named.Value
			a.positional = append(a.positional, named.Value)
		case isPgxNamedArgs(arg):
			a.ofPgx = true
			for name, v := range reflect.ValueOf(arg).Seq2() {
				a.named[name.String()] = v.Interface()
			}
		default:
			a.positional = append(a.positional, arg)
		}
	}
	return a
}

// isPgxNamedArgs knows pgx.NamedArgs and pgx.StrictNamedArgs without linking pgx.
func isPgxNamedArgs(arg any) bool {
	v := reflect.ValueOf(arg)
	return v.Kind() == reflect.Map && v.MethodByName("RewriteQuery").IsValid()
}

// placeholderAt returns the spelling of the placeholder that starts with token i, or "".
func (a *arguments) placeholderAt(tokens []sqltext.Token, i int, syntax sqltext.Syntax) string {
	t := tokens[i]
	if t.Kind == sqltext.Param {
		if syntax == sqltext.Postgres && t.Text[0] == '?' { // an operator
			return ""
		}
		return t.Text
	}
	if syntax == sqltext.SQLite && t.Kind == sqltext.Word && t.Text[0] == '$' {
		return t.Text
	}
	if i+1 == len(tokens) || tokens[i+1].Kind != sqltext.Word || tokens[i+1].At != t.At+1 {
		return ""
	}
	name := tokens[i+1].Text
	_, known := a.named[name]
	switch {
	case syntax == sqltext.SQLite && (t.Is(":") || t.Is("@")):
		return t.Text + name
	case t.Is("@") && (known || a.ofPgx):
		return t.Text + name
	}
	return ""
}

// number returns a placeholder's number, from 1. As on SQLite, one that has none gets the next.
func (a *arguments) number(spelling string) int {
	number, err := strconv.Atoi(spelling[1:])
	if err != nil {
		number = a.numbers[spelling]
	}
	if err != nil && number == 0 {
		number = a.highest + 1
	}
	if spelling != "?" {
		a.numbers[spelling] = number
	}
	a.highest = max(a.highest, number)
	return number
}

func (a *arguments) lookUp(spelling string, number int) (arg any, ok bool) {
	name := spelling[1:]
	isName := strings.Trim(name, "0123456789") != ""
	hasNames := len(a.named) > 0 || a.ofPgx
	if isName && hasNames {
		arg, ok = a.named[name]
		return arg, ok || a.ofPgx
	}
	if number < 1 || number > len(a.positional) {
		return nil, false
	}
	return a.positional[number-1], true
}

// A writer builds a request.
type writer struct {
	syntax sqltext.Syntax
	text   strings.Builder
	args   []any
	places map[int]int // of the shared arguments, by their numbers
}

func (w *writer) request() planner.Request {
	return planner.Request{SQL: w.text.String(), Args: w.args}
}

func (w *writer) argument(arg any) {
	if w.syntax != sqltext.Postgres {
		w.args = append(w.args, arg)
		w.text.WriteString("?")
		return
	}
	w.args = append(w.args, spellArray(arg))
	w.text.WriteString("$" + strconv.Itoa(len(w.args)))
}

// shared writes an argument that may be used again. PostgreSQL may need all its uses to infer its type.
func (w *writer) shared(number int, arg any) {
	if w.syntax == sqltext.Postgres && w.places[number] > 0 {
		w.text.WriteString("$" + strconv.Itoa(w.places[number]))
		return
	}
	w.argument(arg)
	if w.places == nil {
		w.places = map[int]int{}
	}
	w.places[number] = len(w.args)
}

// spellArray replaces a []any, which is how Granary reports an array, with its literal.
func spellArray(arg any) any {
	list, ok := arg.([]any)
	if !ok {
		return arg
	}
	elements, err := codec.Arguments(list, false)
	if err != nil {
		return arg // the driver may know better
	}
	for i, element := range elements {
		if element.Kind() == value.KindBytes {
			elements[i] = value.Text(fmt.Sprintf(`\x%x`, element.Driver()))
		}
	}
	return value.ArrayLiteral(elements).Str()
}

// argumentsByPlace returns the arguments of a bound request by where their placeholders start.
func argumentsByPlace(r planner.Request, syntax sqltext.Syntax) map[int]any {
	given := arguments{positional: r.Args, numbers: map[string]int{}}
	places := map[int]any{}
	for t := range sqltext.Tokens(r.SQL, syntax) {
		if given.placeholderAt([]sqltext.Token{t}, 0, syntax) != "" {
			places[t.At], _ = given.lookUp(t.Text, given.number(t.Text))
		}
	}
	return places
}
