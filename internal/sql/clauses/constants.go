package clauses

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/sql/sqltext"
)

var (
	// valueWords look like columns, and are not.
	valueWords = strings.Fields("NULL TRUE FALSE CURRENT_TIMESTAMP CURRENT_DATE LOCALTIMESTAMP")

	// constantWords are the others that a constant can have. No function among them has effects.
	constantWords = strings.Fields("+ - * / , AND ARRAY INTERVAL")
	functions     = strings.Fields(`CAST LOWER UPPER NOW CURDATE UTC_DATE UTC_TIMESTAMP DATE DATETIME DATE_SUB DATE_ADD
		DATE_TRUNC STRFTIME TO_TIMESTAMP FROM_UNIXTIME UNIX_TIMESTAMP UNIXEPOCH`)
	units = strings.Fields("SECOND MINUTE HOUR DAY WEEK MONTH YEAR")
)

// isConstant reports whether items have the same value for every row, and no effects.
func isConstant(items run) bool {
	inType := false
	for i, it := range items {
		if it.is("COLLATE") || it.isSubquery() {
			return false
		}
		staysInType := inType && continuesType(items.at(i-1), it)
		inType = staysInType || it.is(":", "AS")
		if inType {
			continue
		}
		if !isConstantAt(items, i) || !isConstant(it.inside) {
			return false
		}
	}
	return true
}

// continuesType reports whether an item can be the next part of the name of a type.
func continuesType(previous, it item) bool {
	if it.is("(", "[") {
		return !slices.ContainsFunc(it.inside, func(size item) bool { return size.Kind != sqltext.Number && !size.is(",") })
	}
	if previous.is(":", "AS", ".") {
		return !it.isGroup
	}
	return it.is(".", "PRECISION", "VARYING", "WITH", "WITHOUT", "TIME", "ZONE", "INTEGER")
}

func isConstantAt(items run, i int) bool {
	it, next := items[i], items.at(i+1)
	switch {
	case it.Kind == sqltext.String, it.Kind == sqltext.Number, it.Kind == sqltext.Param, it.is("(", "["):
		return true
	case it.is(functions...) && next.is("("):
		return true
	case it.is("DATE", "TIMESTAMP", "TIMESTAMPTZ", "_BINARY"):
		return next.Kind == sqltext.String
	case it.is(units...):
		return items.at(i - 2).is("INTERVAL")
	}
	return it.is(valueWords...) || it.is(constantWords...)
}

// callsRandom reports whether items call one of the usual functions that differ for each row.
func callsRandom(items run) bool {
	return slices.ContainsFunc(items, func(it item) bool {
		if it.isSubquery() {
			return false
		}
		return it.is("RANDOM", "RAND", "UUID", "GEN_RANDOM_UUID", "NEXTVAL", "CLOCK_TIMESTAMP", "SYSDATE") || callsRandom(it.inside)
	})
}
