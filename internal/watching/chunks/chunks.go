// Package chunks tells a loop that cures an N+1, by working through many rows at a
// time, from one that is an N+1.
package chunks

import (
	"slices"

	"github.com/granary-go/granary/internal/sql/sqltext"
)

// A Statement is one turn of a loop.
type Statement struct {
	SQL    string
	Syntax sqltext.Syntax
	Args   []any
	Rows   int64 // returned or affected
}

const (
	minEqualChunk = 10  // items in lists that were cut to one size
	minAnyChunk   = 100 // items in lists of any sizes
	minPage       = 2   // rows under a limit
	minRange      = 10  // rows between bounds
)

// Are reports whether two or more statements of one shape, in the order in which they
// were sent, are the chunks of one long list or the pages of one long result.
func Are(statements []Statement) bool {
	return areChunks(statements) || arePages(statements)
}

// areChunks reports whether the statements differ in a long list, and in nothing else.
func areChunks(statements []Statement) bool {
	first := read(statements[0])
	equal, large := first.list.size >= minEqualChunk, first.list.size >= minAnyChunk
	moves := false
	for i := 1; i < len(statements) && (equal || large); i++ {
		next := read(statements[i])
		if !sameSubject(first, next) {
			return false
		}
		moves = moves || next.list.text != first.list.text
		if i == len(statements)-1 { // it has the remainder
			equal = equal && next.list.size <= first.list.size
			break
		}
		equal = equal && next.list.size == first.list.size
		large = large && next.list.size >= minAnyChunk
	}
	return moves && (equal || large)
}

// arePages reports whether the statements differ only in their bounds or offsets, and
// all but the last have many rows.
func arePages(statements []Statement) bool {
	first := read(statements[0])
	least := int64(minRange)
	if first.limited {
		least = minPage
	}
	full := statements[:len(statements)-1]
	if statements[len(full)].Rows == 0 { // it found the end, which the one before it had reached
		full = full[:len(full)-1]
	}
	if len(full) == 0 && !first.limited {
		full = statements[:1]
	}
	if slices.ContainsFunc(full, func(s Statement) bool { return s.Rows < least }) {
		return false
	}
	return !slices.ContainsFunc(statements[1:], func(s Statement) bool {
		next := read(s)
		return next.list.text != first.list.text || !sameSubject(first, next)
	})
}

// sameSubject reports whether two statements agree in their plain values. One that is
// also a bound may differ, as a cursor's does in "a > ? OR a = ? AND id > ?".
func sameSubject(first, next values) bool {
	return slices.EqualFunc(first.plain, next.plain, func(a, b string) bool {
		areBounds := first.bounds[a] && next.bounds[b]
		return a == b || areBounds
	})
}
