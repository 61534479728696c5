package schema

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// Alterations are how an engine changes a table that has rows, and takes that back.
type Alterations struct {
	// TypeOf foresees how the catalog will describe a declared type, if it knows that.
	TypeOf func(Declaration) (catalog.Type, bool)

	// EscapedText and Bytes return a literal of one line, which means the same under all settings.
	EscapedText, Bytes func(string) string

	// Keeps reports whether a column takes a value that fits its type. It may be nil.
	Keeps func(value.Value, *catalog.Type) bool

	AddsOnlyConstants bool // no column can be added that needs a value worked out and stored for each row
	NullableComputed  bool // a computed column cannot be NOT NULL
	LimitsComeLast    bool // no other clause can follow a column's CHECK or REFERENCES
	IndexesReferences bool // a foreign key makes itself an index, unless it finds one

	// LateDefault matches the defaults that a column can get only later, by MODIFY COLUMN. It may be nil.
	LateDefault *regexp.Regexp

	// DropReference goes between ALTER TABLE and the name of a foreign key.
	DropReference string

	// RequireAllRows is the statement after which an UPDATE fails if a policy hides rows from it, or "".
	RequireAllRows string

	// TextCast follows a column of an enum, if that cannot be compared with any text as it is.
	TextCast string

	// Differs returns the condition that a column has another value than a constant, and not NULL.
	// It may be nil, or return "", where <> will do.
	Differs func(column, constant string, t *catalog.Type) string

	// Refuse returns statements that fail with a message if a table has a row that meets a
	// condition. They leave nothing behind.
	Refuse func(table, condition, message string) []string
}

// Declaration is a column's type as SQL, with any clauses that follow it.
type Declaration struct {
	SQL          string
	Name         string // the first word, in lower case
	Width, Scale int    // in the parentheses after that, or 0
}

var (
	typeStart    = regexp.MustCompile(`(?i)^\s*(\w+)(?:\s+varying)?\s*(?:\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\))?`)
	quotedText   = regexp.MustCompile(`'(?:[^']|'')*'`)
	defaultValue = regexp.MustCompile(`(?is)\bDEFAULT\b\s*('[^']*'|\(.*\)|\S+)`)

	computedClause  = regexp.MustCompile(`(?i)\bAS\s*\(`)
	storedClause    = regexp.MustCompile(`(?i)\bSTORED\b`)
	numberingClause = regexp.MustCompile(`(?i)^\s*(small|big)?serial\b|\bAS\s+IDENTITY\b`)
	keyClause       = regexp.MustCompile(`(?i)\b(UNIQUE|PRIMARY|AUTO_INCREMENT)\b`)
	limitingClause  = regexp.MustCompile(`(?i)\b(CHECK|REFERENCES)\b`)
	notNullClause   = regexp.MustCompile(`(?i)\bNOT\s+NULL\b`)

	constant = regexp.MustCompile(`(?i)^[\s(]*(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|x?'(?:[^']|'')*'|TRUE|FALSE|NULL)[\s)]*$`)
)

func declarationOf(sql string) Declaration {
	declared := Declaration{SQL: sql}
	match := typeStart.FindStringSubmatch(sql)
	if match == nil {
		return declared
	}
	declared.Name = strings.ToLower(match[1])
	declared.Width, _ = strconv.Atoi(match[2]) // 0 where there is none
	declared.Scale, _ = strconv.Atoi(match[3])
	return declared
}

func (d Declaration) has(clause *regexp.Regexp) bool { return clause.MatchString(d.masked()) }

// masked returns the SQL at the same length, with blanks for what is in its texts.
func (d Declaration) masked() string {
	blank := func(text string) string { return "'" + strings.Repeat(" ", len(text)-len("''")) + "'" }
	return quotedText.ReplaceAllStringFunc(d.SQL, blank)
}

// ownDefault returns the default that is among the clauses, or "".
func (d Declaration) ownDefault() string {
	masked := d.masked()
	match := defaultValue.FindStringSubmatchIndex(masked)
	if match == nil {
		return ""
	}
	start, end := match[2], match[3]
	if masked[start] == '(' {
		end = start + parenthesisLength(masked[start:end])
	}
	return d.SQL[start:end]
}

// parenthesisLength returns the length of the parenthesis with which some SQL starts.
func parenthesisLength(sql string) int {
	depth := 0
	for i, r := range sql {
		switch r {
		case '(':
			depth++
		case ')':
			depth--
		}
		if depth == 0 {
			return i + 1
		}
	}
	return len(sql)
}

// cutLimits splits the SQL before its first CHECK or REFERENCES. Limits is "", or starts with a space.
func (d Declaration) cutLimits() (rest, limits string) {
	at := limitingClause.FindStringIndex(d.masked())
	if at == nil {
		return d.SQL, ""
	}
	return strings.TrimSpace(d.SQL[:at[0]]), " " + d.SQL[at[0]:]
}
