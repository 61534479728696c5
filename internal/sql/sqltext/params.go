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
	// Without arguments, PostgreSQL's are an operator, or belong to a function's body.
	if n == 0 && syntax == Postgres {
		return Template{Parts: []string{sql}}, nil
	}
	placeholders, err := findPlaceholders(sql, syntax)
	if err != nil {
		return Template{}, err
	}
	var template Template
	used := make([]bool, n)
	rest := 0 // where the text after the last placeholder starts
	for i, t := range placeholders {
		arg := argumentOf(t, i)
		if arg < 0 || arg >= n {
			return Template{}, fmt.Errorf("the SQL has more placeholders than its %d arguments", n)
		}
		template.Parts = append(template.Parts, sql[rest:t.At])
		template.Args = append(template.Args, arg)
		used[arg] = true
		rest = t.At + len(t.Text)
	}
	unused := slices.Index(used, false)
	if unused >= 0 {
		return Template{}, fmt.Errorf("the SQL has no placeholder for argument %d", unused+1)
	}
	template.Parts = append(template.Parts, sql[rest:])
	return template, nil
}

// findPlaceholders returns the numbered placeholders, or else the question marks.
func findPlaceholders(sql string, syntax Syntax) ([]Token, error) {
	var numbered, marks []Token
	for t := range Tokens(sql, syntax) {
		if t.Kind != Param {
			continue
		}
		if t.Text == "?" {
			marks = append(marks, t)
		} else {
			numbered = append(numbered, t)
		}
	}
	if len(numbered) == 0 {
		return marks, nil
	}
	if len(marks) > 0 && syntax != Postgres {
		return nil, errors.New("the SQL has both ? and numbered placeholders; use one kind")
	}
	return numbered, nil
}

// argumentOf returns the argument, from 0, of the placeholder t, which has i others
// before it. It is negative if the number of t can be that of no argument.
func argumentOf(t Token, i int) int {
	if t.Text == "?" {
		return i
	}
	number, err := strconv.Atoi(t.Text[1:])
	if err != nil {
		return -1
	}
	return number - 1
}

// CheckExpression refuses SQL that would not stay within parentheses put around it.
func CheckExpression(sql string, syntax Syntax) error {
	if !isExpression(sql, syntax) {
		return errors.New("the SQL is not one expression: it is empty, has a semicolon, or leaves a quote, comment or parenthesis unmatched")
	}
	return nil
}

// isExpression puts parentheses around sql, and reports whether the one closes the
// other with something between them.
func isExpression(sql string, syntax Syntax) bool {
	wrapped := "(" + sql + "\n)"
	depth, count := 0, 0
	for t := range Tokens(wrapped, syntax) {
		count++
		switch {
		case t.Is(";"):
			return false
		case t.Is("("):
			depth++
		case t.Is(")"):
			depth--
		}
		if depth == 0 {
			empty := count == 2
			return t.At == len(wrapped)-1 && !empty
		}
	}
	return false
}
