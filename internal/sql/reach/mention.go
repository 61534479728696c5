package reach

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// A mention is a name in a text.
type mention struct {
	catalog.Name
	called bool // a parenthesis follows it, or CALL precedes it
}

// mentions returns all that could be a name in sql, which belongs to an object in
// the given schema, or to none. Dynamic says that it runs SQL that it builds.
func (s *search) mentions(sql, home string) (out []mention, dynamic bool) {
	var (
		previous       sqltext.Token
		previousCalled bool
		previousName   string
		latest         []mention // those of the previous token
	)
	for t := range sqltext.Tokens(sql, s.Syntax) {
		switch {
		case t.Is("("):
			for _, m := range latest {
				out = append(out, mention{Name: m.Name, called: true})
			}
			latest = nil
		case couldBeName(t, previous, s.Syntax):
			name := nameOf(t, s.Syntax)
			qualifiesCall := previous.Is(".") && previousCalled
			called := previous.Is("CALL") || qualifiesCall
			start := len(out)
			out = append(out, mention{Name: catalog.Name{Table: name}, called: called})
			if previous.Is(".") {
				out = append(out, mention{Name: catalog.Name{Schema: previousName, Table: name}, called: called})
			} else if home != "" {
				out = append(out, mention{Name: catalog.Name{Schema: home, Table: name}, called: called})
			}
			latest = out[start:]
			previousName = name
			previousCalled = called
			if t.Is("EXECUTE") || t.Is("query_to_xml") {
				dynamic = true
			}
		default:
			latest = nil
		}
		previous = t
	}
	return distinctAndValid(out), dynamic
}

// beforeTable lists the keywords after which SQLite takes a string for a table's name.
var beforeTable = []string{"FROM", "INTO", "UPDATE", "JOIN"}

func couldBeName(t, previous sqltext.Token, syntax sqltext.Syntax) bool {
	switch t.Kind {
	case sqltext.Word, sqltext.Quoted:
		return true
	case sqltext.Number: // MySQL's names can start with a digit
		return syntax == sqltext.MySQL && strings.Trim(t.Text, "0123456789.") != ""
	case sqltext.String:
		return syntax == sqltext.SQLite && slices.ContainsFunc(beforeTable, previous.Is)
	default:
		return false
	}
}

// nameOf returns the name that the engine would look up for t.
func nameOf(t sqltext.Token, syntax sqltext.Syntax) string {
	switch {
	case t.Kind == sqltext.Quoted || t.Kind == sqltext.String:
		return t.Name()
	case syntax == sqltext.Postgres:
		return strings.ToLower(t.Text)
	default:
		return t.Text
	}
}

// distinctAndValid drops repeats, and the names that the catalog cannot be asked about.
func distinctAndValid(mentions []mention) []mention {
	seen := map[mention]bool{}
	return slices.DeleteFunc(mentions, func(m mention) bool {
		repeated := seen[m]
		seen[m] = true
		return repeated || !utf8.ValidString(m.Table) || strings.ContainsRune(m.Table, 0)
	})
}
