package query

import (
	"database/sql/driver"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
	"github.com/granary-go/granary/internal/values/codec"
	"github.com/granary-go/granary/internal/values/value"
)

// BindRaw is ExpandRaw with the arguments encoded.
func BindRaw(sql string, args []any, syntax sqltext.Syntax) (sqltext.Template, []value.Value, error) {
	template, args, err := ExpandRaw(sql, args, syntax)
	if err != nil {
		return template, nil, err
	}
	values, err := codec.Arguments(args, syntax == sqltext.Postgres)
	return template, values, err
}

// ExpandRaw cuts raw SQL at its placeholders, and returns the arguments for those. A slice that
// stands for an item of an IN list becomes its elements.
func ExpandRaw(sql string, args []any, syntax sqltext.Syntax) (sqltext.Template, []any, error) {
	template, err := sqltext.Parse(sql, syntax, len(args))
	hasList := slices.ContainsFunc(args, func(arg any) bool { return listOf(arg).IsValid() })
	if err != nil || !hasList {
		return template, args, err
	}
	sql, args, err = expandLists(sql, args, syntax)
	if err != nil {
		return template, nil, err
	}
	template, err = sqltext.Parse(sql, syntax, len(args))
	return template, args, err
}

// Argument is implemented by what stands for a query among the arguments of raw SQL.
type Argument interface{ IsQuery() }

func isQuery(arg any) bool {
	_, ok := arg.(Argument)
	return ok
}

// listOf returns an argument as a slice or an array, or the zero Value if it is one value.
func listOf(arg any) reflect.Value {
	if _, encodesItself := arg.(driver.Valuer); encodesItself {
		return reflect.Value{}
	}
	v := reflect.ValueOf(arg)
	if v.Kind() == reflect.Pointer && v.IsNil() && v.Type().Elem().Kind() == reflect.Slice {
		v = reflect.Zero(v.Type().Elem())
	}
	v = reflect.Indirect(v)
	isList := v.Kind() == reflect.Slice || v.Kind() == reflect.Array
	if !isList || v.Type().Elem() == reflect.TypeFor[byte]() {
		return reflect.Value{}
	}
	return v
}

// An expansion is raw SQL that is being rewritten with numbered placeholders.
type expansion struct {
	syntax  sqltext.Syntax
	text    strings.Builder
	args    []any
	numbers map[int]string // of the arguments that are passed whole, by their old index
}

func expandLists(sql string, args []any, syntax sqltext.Syntax) (string, []any, error) {
	placeholders, err := sqltext.Placeholders(sql, syntax)
	if err != nil {
		return "", nil, err
	}
	x := expansion{syntax: syntax, numbers: map[int]string{}}
	rest := 0 // where the text that has yet to be copied starts
	for _, p := range placeholders {
		from, to := p.From, p.To
		var replacement string
		switch list := listOf(args[p.Arg]); {
		case !p.InList || !list.IsValid():
			replacement = x.whole(p.Arg, args[p.Arg])
		case p.Alone:
			from, to = p.Predicate, p.End
			replacement = x.predicate(list, p.Negated)
		case list.Len() == 0:
			return "", nil, fmt.Errorf("argument %d is an empty slice among other items of an IN list; put them all in one slice", p.Arg+1)
		default:
			replacement = x.elements(list)
		}
		x.text.WriteString(sql[rest:from])
		x.text.WriteString(replacement)
		rest = to
	}
	x.text.WriteString(sql[rest:])
	return x.text.String(), x.args, nil
}

// add returns the placeholder of a new argument. It is set apart, since a "?" may have
// touched the words around it.
func (x *expansion) add(arg any) string {
	x.args = append(x.args, arg)
	return " $" + strconv.Itoa(len(x.args)) + " "
}

func (x *expansion) whole(index int, arg any) string {
	if x.numbers[index] == "" {
		x.numbers[index] = x.add(arg)
	}
	return x.numbers[index]
}

func (x *expansion) elements(list reflect.Value) string {
	items := make([]string, list.Len())
	for i := range items {
		items[i] = x.add(list.Index(i).Interface())
	}
	return strings.Join(items, ",")
}

// predicate returns what stands for IN, or NOT IN, and a list.
func (x *expansion) predicate(list reflect.Value, negated bool) string {
	in, anyOf := "IN", "= ANY"
	if negated {
		in, anyOf = "NOT IN", "<> ALL"
	}
	c, err := codec.ForID(list.Type())
	// Bytes go as they are, which suits more columns than their text in an array does.
	fitsArray := err == nil && c.Element != nil && c.Element.Suits.Class != catalog.Bytes
	switch {
	case x.syntax == sqltext.Postgres && list.Len() == 0:
		return anyOf + "('{}')"
	case x.syntax == sqltext.Postgres && fitsArray: // one statement then serves any length
		return anyOf + "(" + x.add(list.Interface()) + ")"
	case list.Len() > 0:
		return in + " (" + x.elements(list) + ")"
	case x.syntax == sqltext.MySQL:
		return in + " (SELECT NULL FROM DUAL WHERE FALSE)"
	}
	return in + " ()"
}
