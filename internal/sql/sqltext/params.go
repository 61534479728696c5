package sqltext

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
)

// Template is SQL that has been cut at its placeholders.
type Template struct {
	Parts []string // one more than Args
	Args  []int    // the argument, from 0, that goes after each part
}

// Parse finds the placeholders for n arguments: $1, $2 and so on, or if there are
// none of those, question marks. Each argument must be used.
func Parse(sql string, syntax Syntax, n int) (Template, error) {
	var numbered, plain []Token
	for t := range Tokens(sql, syntax) {
		if t.Kind == Param && t.Text == "?" {
			plain = append(plain, t)
		} else if t.Kind == Param {
			numbered = append(numbered, t)
		}
	}
	// Without arguments, PostgreSQL's are an operator, or belong to a function's body.
	if n == 0 && syntax == Postgres {
		return Template{Parts: []string{sql}}, nil
	}
	if len(numbered) > 0 && len(plain) > 0 && syntax != Postgres {
		return Template{}, errors.New("the SQL has both ? and numbered placeholders; use one kind")
	}
	if len(numbered) > 0 {
		plain = numbered
	}
	var template Template
	used, at := make([]bool, n), 0
	for i, t := range plain {
		if number, err := strconv.Atoi(t.Text[1:]); len(t.Text) > 1 && err == nil {
			i = number - 1
		} else if len(t.Text) > 1 {
			i = -1
		}
		if i < 0 || i >= n {
			return Template{}, fmt.Errorf("the SQL has more placeholders than its %d arguments", n)
		}
		template.Parts, template.Args = append(template.Parts, sql[at:t.At]), append(template.Args, i)
		used[i], at = true, t.At+len(t.Text)
	}
	if i := slices.Index(used, false); i >= 0 {
		return Template{}, fmt.Errorf("the SQL has no placeholder for argument %d", i+1)
	}
	template.Parts = append(template.Parts, sql[at:])
	return template, nil
}

// CheckExpression refuses SQL that would not stay within parentheses put around it.
func CheckExpression(sql string, syntax Syntax) error {
	depth, count := 0, 0
	var last Token
	for t := range Tokens("("+sql+"\n)", syntax) {
		if count++; t.Is(";") || depth == 0 && count > 1 {
			break
		}
		if last = t; t.Is("(") {
			depth++
		} else if t.Is(")") {
			depth--
		}
	}
	if depth != 0 || count < 3 || last.At != len(sql)+2 {
		return errors.New("the SQL is not one expression: it is empty, has a semicolon, or leaves a quote, comment or parenthesis unmatched")
	}
	return nil
}
