package importer

import (
	"slices"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// importDefault gives f its column's default, or a comment that says why not. A mapping's default
// stands in for a zero field, so it is imported only where nobody would mean to store zero.
func (e *entity) importDefault(f *field) {
	c := f.column
	sql := e.defaultOf(c)
	isFilledOtherwise := f.role != "" || e.Computed[c.Name] || c == e.generatedColumn()
	equalsZero := c.NotNull && isZero(sql, f)
	if sql == "" || isFilledOtherwise || equalsZero {
		return
	}
	switch {
	case f.key, e.isValue():
		f.remark("The column's default, %s, is left out: the field identifies the row, and is stored as it is.", sql)
		e.note("set %q yourself: it identifies the row, so its default cannot be used", c.Name)
	case e.Has(e.Inexact, c.Name):
		f.remark("The column's default is left out: the server lists it as %s, which may not be exact.", sql)
		e.note("check the default of %q, and add it with mapping.Default", c.Name)
	case !c.NotNull:
		f.initial = sql
		f.remark("In a new row, nil stands for the column's default, %s.", sql)
	case !storesZero(f, sql):
		f.initial = sql
	case isExpression(sql) && f.goType != "bool":
		f.initial = sql
		f.remark("In a new row, %s stands for the column's default, %s.", zeroOf(f), sql)
	default:
		f.remark("The column's default, %s, is left out: with it, a new row could not have %s.", sql, zeroOf(f))
	}
}

// defaultOf returns a column's default as SQL, or "".
func (e *entity) defaultOf(c *catalog.Column) string {
	sql := e.Defaults[c.Name]
	token, ok := constant(sql)
	if ok && token.Is("NULL") {
		return ""
	}
	return sql
}

// constant returns the literal that sql is, without its sign, parentheses and cast.
func constant(sql string) (literal sqltext.Token, ok bool) {
	tokens := slices.Collect(sqltext.Tokens(sql, sqltext.Unknown))
	tokens = slices.DeleteFunc(tokens, func(t sqltext.Token) bool { return t.Is("(") || t.Is(")") || t.Is("-") })
	if len(tokens) == 0 {
		return literal, false
	}
	literal, rest := tokens[0], tokens[1:]
	isKeyword := literal.Is("TRUE") || literal.Is("FALSE") || literal.Is("NULL")
	isValue := literal.Kind == sqltext.String || literal.Kind == sqltext.Number || literal.Kind == sqltext.Quoted
	standsAlone := len(rest) == 0 || isCast(rest)
	return literal, standsAlone && (isKeyword || isValue)
}

func isCast(tokens []sqltext.Token) bool {
	isOperator := func(t sqltext.Token) bool { return t.Kind == sqltext.Symbol && !strings.ContainsAny(t.Text, ":.,[]") }
	return tokens[0].Is(":") && !slices.ContainsFunc(tokens, isOperator)
}

func isExpression(sql string) bool {
	_, ok := constant(sql)
	return sql != "" && !ok
}

// isZero reports whether a default is what the zero of f's type stores.
func isZero(sql string, f *field) bool {
	literal, ok := constant(sql)
	if !ok {
		return false
	}
	text := literal.Text
	if literal.Kind == sqltext.String || literal.Kind == sqltext.Quoted {
		text = literal.Name()
	}
	switch zeroOf(f) {
	case "false", "0":
		number, err := strconv.ParseFloat(text, 64)
		isZeroNumber := err == nil && number == 0
		return isZeroNumber || literal.Is("FALSE")
	case `""`:
		return text == ""
	}
	return false
}

// zeroOf returns the zero of f's type, if it is one that people store, and else "".
func zeroOf(f *field) string {
	switch f.goType {
	case "bool":
		return "false"
	case "int64", "uint64", "float32", "float64", "decimal.Decimal":
		return "0"
	case "string":
		return `""`
	}
	return ""
}

// storesZero reports whether zero is a value of f's column. It is none of a time, an enum,
// JSON or another type with a syntax.
func storesZero(f *field, sql string) bool {
	if f.goType != "string" {
		return zeroOf(f) != ""
	}
	c := f.column
	isText := c.Class.IsText() && c.Purpose() == c.Class && says(c, "char", "text")
	holdsJSON := strings.HasPrefix(sql, "'{") || strings.HasPrefix(sql, "'[")
	return isText && !holdsJSON
}
