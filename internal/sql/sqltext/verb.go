package sqltext

import "strings"

// Verb is what a statement does.
type Verb uint8

// The verbs.
const (
	Other Verb = iota // such as SET, CALL or EXPLAIN
	Select
	Insert
	Update
	Delete
	Define   // changes the schema
	Transact // begins or ends a transaction or a savepoint
)

// Writes reports whether v changes rows.
func (v Verb) Writes() bool { return v == Insert || v == Update || v == Delete }

var verbs = map[string]Verb{
	"SELECT": Select, "VALUES": Select, "TABLE": Select,
	"INSERT": Insert, "REPLACE": Insert, "UPDATE": Update, "MERGE": Update, "DELETE": Delete, "TRUNCATE": Delete,
	"CREATE": Define, "ALTER": Define, "DROP": Define, "RENAME": Define, "GRANT": Define, "REVOKE": Define,
	"BEGIN": Transact, "START": Transact, "COMMIT": Transact, "END": Transact, "ROLLBACK": Transact,
	"ABORT": Transact, "SAVEPOINT": Transact, "RELEASE": Transact,
}

func verbOf(t Token) Verb {
	var upper [len("SAVEPOINT")]byte
	if t.Kind != Word || len(t.Text) > len(upper) {
		return Other
	}
	for i := range len(t.Text) {
		upper[i] = t.Text[i] &^ 0x20
	}
	return verbs[string(upper[:len(t.Text)])]
}

// Classify says what the first statement in sql does. One with a WITH clause is
// its main verb if that writes, and else the first of its parts that does.
func Classify(sql string, syntax Syntax) Verb {
	var (
		with, copying bool
		depth         int
		inner         Verb
		previous      Token
	)
	for t := range Tokens(sql, syntax) {
		verb := verbOf(t)
		switch {
		case t.Is("("):
			depth++
		case t.Is(")"):
			depth--
		case copying:
			if depth == 0 && t.Is("FROM") {
				return Insert
			} else if depth == 0 && t.Is("TO") {
				return Select
			}
		case !with && (t.Is("WITH") || t.Is("COPY")):
			with, copying, depth = t.Is("WITH"), t.Is("COPY"), 0
		case !with:
			return verb
		case depth > 0:
			// REPLACE and TRUNCATE are also functions.
			if inner == Other && verb.Writes() && previous.Is("(") && !t.Is("REPLACE") && !t.Is("TRUNCATE") {
				inner = verb
			}
		case previous.Is(")") && (verb == Select || verb.Writes()):
			if verb == Select && inner != Other {
				return inner
			}
			return verb
		}
		previous = t
	}
	if with && inner == Other {
		return Select // in parentheses
	}
	return inner
}

// Split cuts sql at its semicolons, leaving out empty statements. The body of a
// trigger or a routine stays whole, with whatever follows it.
func Split(sql string, syntax Syntax) (statements []string) {
	if !strings.Contains(sql, ";") {
		return []string{sql}
	}
	start, depth, defining := -1, 0, false
	for t := range Tokens(sql, syntax) {
		switch {
		case t.Is(";") && depth <= 0:
			if start >= 0 {
				statements = append(statements, sql[start:t.At])
			}
			start, depth = -1, 0
		case start < 0:
			start, defining = t.At, t.Is("CREATE")
		case defining && t.Is("BEGIN"):
			return append(statements, sql[start:])
		case t.Is("("):
			depth++
		case t.Is(")"):
			depth--
		}
	}
	if start >= 0 {
		statements = append(statements, sql[start:])
	}
	return statements
}

// Locks reports whether a select asks for locks.
func Locks(sql string, syntax Syntax) bool {
	var previous Token
	for t := range Tokens(sql, syntax) {
		if previous.Is("FOR") && (t.Is("UPDATE") || t.Is("SHARE") || t.Is("NO") || t.Is("KEY")) || previous.Is("LOCK") && t.Is("IN") {
			return true
		}
		previous = t
	}
	return false
}

// Calls reports whether sql runs a procedure, or a statement that SQL has prepared.
func Calls(sql string, syntax Syntax) bool {
	first := firstWord(sql, syntax)
	return first.Is("CALL") || first.Is("EXECUTE") || first.Is("EXEC")
}

// Copies reports whether sql is a COPY.
func Copies(sql string, syntax Syntax) bool { return firstWord(sql, syntax).Is("COPY") }

func firstWord(sql string, syntax Syntax) Token {
	for t := range Tokens(sql, syntax) {
		if t.Kind == Word {
			return t
		}
	}
	return Token{}
}
