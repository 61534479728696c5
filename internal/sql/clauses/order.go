package clauses

import (
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/sql/sqltext"
)

// order returns nil unless every term is a plain column.
func (r *reader) order(items, selected run) (order []Sort) {
	if len(items) == 0 {
		return nil
	}
	outputs := r.outputs(selected)
	for _, term := range items.split(",") {
		sort, expression := direction(term)
		column, ok := r.column(expression)
		if len(expression) == 1 {
			output, isOutput := outputs[strings.ToLower(outputName(expression[0]))]
			if isOutput {
				column, ok = output, output != Ref{}
			}
		}
		if !ok {
			return nil
		}
		sort.Column = column
		order = append(order, sort)
	}
	return order
}

func outputName(it item) string {
	if it.Kind == sqltext.Quoted {
		return it.Name()
	}
	return it.Text
}

func direction(term run) (sort Sort, expression run) {
	if term.at(len(term) - 2).is("NULLS") {
		sort.Nulls = "LAST"
		if term.at(len(term) - 1).is("FIRST") {
			sort.Nulls = "FIRST"
		}
		term = term[:len(term)-2]
	}
	last := term.at(len(term) - 1)
	sort.Descending = last.is("DESC")
	if last.is("ASC", "DESC") {
		term = term[:len(term)-1]
	}
	return sort, term
}

// outputs returns the columns of a select list by their aliases and their numbers, which is how
// an ORDER BY can refer to them. An expression is the zero Ref.
func (r *reader) outputs(list run) map[string]Ref {
	outputs := map[string]Ref{}
	numbered := true
	for i, output := range list.split(",") {
		last := output.at(len(output) - 1)
		numbered = numbered && !last.Is("*")
		column, _ := r.column(output)
		hasAlias := len(output) > 1 && r.name(last) != "" && !last.qualified
		if hasAlias {
			column, _ = r.column(output[:len(output)-1].split("AS")[0])
			outputs[strings.ToLower(r.name(last))] = column
		}
		if numbered {
			outputs[strconv.Itoa(i+1)] = column
		}
	}
	return outputs
}

func limits(clause map[string]run) (values []sqltext.Token) {
	if clause["LIMIT"] == nil && clause["FETCH"] == nil {
		return nil
	}
	for _, word := range []string{"LIMIT", "FETCH", "OFFSET"} {
		for i, it := range clause[word] {
			isCast := it.is(":") || clause[word].at(i-1).is(":")
			switch {
			case it.Kind == sqltext.Number, it.Kind == sqltext.Param:
				values = append(values, it.Token)
			case !isCast && !it.is(",", "FIRST", "NEXT", "ROW", "ROWS", "ONLY"):
				return nil
			}
		}
	}
	return values
}
