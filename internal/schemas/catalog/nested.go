package catalog

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/values/value"
)

// This file fits the values that hold others: arrays and JSON.

func (t *Type) fitArray(v value.Value) (value.Value, error) {
	elems, err := v.AsList()
	isLiteral := strings.HasPrefix(v.Str(), "{")
	if err != nil && isLiteral { // it has several dimensions, or is for the server to refuse
		return value.Text(v.Str()), nil
	}
	if err != nil {
		return v, err
	}
	for i := 0; i < len(elems) && t.checksElements(); i++ {
		fitted, err := t.Element.Fit(elems[i])
		if err != nil {
			return v, fmt.Errorf("element %d: %w", i, err)
		}
		if fitted.Kind() == value.KindTime && !fitted.IsInfinite() {
			elems[i] = value.Text(fitted.AsText() + "Z")
		}
	}
	if isLiteral {
		return value.Text(v.Str()), nil
	}
	return value.ArrayLiteral(elems), nil
}

// checksElements reports whether the server could change an element without an error.
func (t *Type) checksElements() bool {
	return t.Element != nil && slices.Contains([]Class{Decimal, Time, Date}, t.Element.Class)
}

func (t *Type) fitJSON(v value.Value) (value.Value, error) {
	if t.Flexible {
		return fitFlexibleJSON(v)
	}
	if t.MaxDepth > 0 && depth(v.Str()) > t.MaxDepth {
		return v, fault.New(fault.ErrConstraint, "the JSON is nested deeper than the %d levels that this database keeps", t.MaxDepth)
	}
	if t.FloatsOnly {
		if err := checkNumbers(v.Str()); err != nil {
			return v, err
		}
	}
	return t.fitText(v)
}

// checkNumbers fails if JSON has a number that a column with FloatsOnly would round.
func checkNumbers(text string) error {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	for {
		token, err := decoder.Token()
		if err != nil {
			return nil //nolint:nilerr // it has ended, or is for the server to refuse
		}
		n, isNumber := token.(json.Number)
		if isNumber && wouldBeRounded(n) {
			return fmt.Errorf("this database's JSON type would round %s; store it as a string, or make the column LONGTEXT", n)
		}
	}
}

func wouldBeRounded(n json.Number) bool {
	_, notSigned := strconv.ParseInt(n.String(), 10, 64)
	_, notUnsigned := strconv.ParseUint(n.String(), 10, 64)
	_, isFloat := value.ExactFloat(n.String())
	return notSigned != nil && notUnsigned != nil && !isFloat
}

// fitFlexibleJSON turns bytes into text, which is what SQLite's JSON functions take. A number
// stays as it is, since the column would convert its text.
func fitFlexibleJSON(v value.Value) (value.Value, error) {
	_, isNumber := value.Decimal(strings.TrimSpace(v.Str()))
	if v.Kind() == value.KindBytes && !isNumber && json.Valid([]byte(v.Str())) {
		return value.Text(v.Str()), nil
	}
	return fitNumber(v)
}

// depth returns how many of the arrays and objects in JSON lie within each other.
func depth(text string) (deepest int) {
	open, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '[', c == '{':
			open++
			deepest = max(deepest, open)
		case c == ']', c == '}':
			open--
		}
	}
	return deepest
}
