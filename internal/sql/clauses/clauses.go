// Package clauses reads a statement for what an index could serve: its tables, the
// conditions on them, and its orders. It accepts any input, in linear time. What it does
// not understand it reports as Opaque, or leaves out.
package clauses

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// A Block is one SELECT, UPDATE or DELETE, without those inside it.
type Block struct {
	Outer  *Block // whose sources it can refer to, or nil
	PerRow bool   // it is a value, which is worked out for each row of Outer
	Writes bool

	Sources []*Source
	Where   []Condition // all must hold; those of inner joins are among them

	Order   []Sort          // nil unless it is by plain columns alone
	Sorted  bool            // it has an ORDER BY of any kind
	Limits  []sqltext.Token // the limit and any offset; nil unless each is a number or a placeholder
	Grouped bool            // it needs all its rows before it can return one
}

// A Source is a table, or something that a block uses as one.
type Source struct {
	Table   catalog.Name // zero for a subquery or a function
	Alias   string
	Derived *Block // of a subquery or a CTE

	Hinted   bool        // the statement says which indexes to use
	Optional bool        // an outer join may put NULLs in its place
	On       []Condition // of its LEFT JOIN
}

// A Ref names a column. Qualifier may be "".
type Ref struct{ Qualifier, Name string }

// A Sort is one term of an ORDER BY.
type Sort struct {
	Column     Ref
	Descending bool
	Nulls      string // "FIRST", "LAST" or ""
}

// Op is how a condition tests its column.
type Op uint8

// The operations.
const (
	Opaque   Op = iota // anything else; see Mentions
	Equal              // to one value
	Among              // a list, an array or a subquery
	Null               // IS NULL
	Range              // also IS NOT NULL
	Truth              // the column is itself the condition, or its negation is
	Excludes           // <> or NOT IN
	Either             // see Branches
)

// A Condition is one operand of an AND.
type Condition struct {
	Op     Op
	Column Ref

	// Before and After are the condition's text around its column. Constant says that they
	// hold only literals, placeholders and the time, and so are safe to send again.
	Before, After []sqltext.Token
	Constant      bool

	Other    *Ref   // the column that it is Equal to
	Subquery *Block // that it is Among

	Branches [][]Condition // of an OR
	Mentions []Ref         // what may be columns in an Opaque one
}

// Read returns the blocks of a statement. One that nests too deeply has none.
func Read(sql string, syntax sqltext.Syntax) []*Block {
	items, ok := nest(slices.Collect(sqltext.Tokens(sql, syntax)))
	if !ok {
		return nil
	}
	r := reader{syntax: syntax, ctes: map[string]*Block{}, subqueries: map[int]*Block{}}
	r.query(items, Block{})
	return r.blocks
}

type reader struct {
	syntax     sqltext.Syntax
	blocks     []*Block
	ctes       map[string]*Block // by their names in lower case
	subqueries map[int]*Block    // by where they start
}

// name returns the name that an item is, or "".
func (r *reader) name(it item) string {
	switch {
	case it.isGroup, it.Kind != sqltext.Word && it.Kind != sqltext.Quoted:
		return ""
	case it.Kind == sqltext.Word && r.syntax == sqltext.Postgres:
		return strings.ToLower(it.Text)
	}
	return it.Name()
}

// path reads the names, joined by dots, that items start with.
func (r *reader) path(items run) (names []string, rest run) {
	for r.name(items.at(0)) != "" {
		names = append(names, r.name(items[0]))
		if !items.at(1).is(".") {
			return names, items[1:]
		}
		items = items[2:]
	}
	return nil, items
}

// column returns the column that items are, with nothing applied to it.
func (r *reader) column(items run) (Ref, bool) {
	items = items.unwrapped()
	if items.at(0).is(valueWords...) {
		return Ref{}, false
	}
	names, rest := r.path(items)
	usualCollation := r.syntax == sqltext.SQLite && len(rest) == 2 && rest.startsWith("COLLATE", "BINARY")
	hasMore := len(rest) > 0 && !usualCollation
	if names == nil || hasMore {
		return Ref{}, false
	}
	qualifier, name := lastTwo(names)
	return Ref{qualifier, name}, true
}

func lastTwo(names []string) (qualifier, name string) {
	last := len(names) - 1
	if last == 0 {
		return "", names[0]
	}
	return names[last-1], names[last]
}
