package sqltext

import (
	"slices"
	"strings"
)

// A Renaming says for how long a statement may change which tables the session's names stand
// for, as a search_path does. A greater one lasts longer.
type Renaming uint8

// The renamings.
const (
	NoRenaming Renaming = iota
	ForTransaction
	ForSession
)

// namingSettings are those of PostgreSQL's settings that names depend on, in all their
// spellings. The role is one, since a search_path can have "$user".
var namingSettings = []string{"search_path", "schema", "role", "session_authorization", "authorization", "all"}

// RenamingOf looks for such a change in the text of sql.
func RenamingOf(sql string, syntax Syntax) Renaming {
	longest := NoRenaming
	for _, statement := range Split(sql, syntax) {
		tokens := slices.Collect(Tokens(statement, syntax))
		switch {
		case len(tokens) == 0:
		case syntax == MySQL && tokens[0].Is("USE"):
			return ForSession
		case syntax == Postgres:
			longest = max(longest, renamingBySet(tokens), renamingBySetConfig(tokens))
		}
	}
	return longest
}

func renamingBySet(tokens []Token) Renaming {
	if !tokens[0].Is("SET") && !tokens[0].Is("RESET") && !tokens[0].Is("DISCARD") {
		return NoRenaming
	}
	lasts := ForSession
	for _, t := range tokens[1:] {
		switch {
		case t.Is("LOCAL"):
			lasts = ForTransaction
		case t.Is("SESSION"):
		case isNamingSetting(t):
			return lasts
		default:
			return NoRenaming
		}
	}
	return NoRenaming
}

func isNamingSetting(t Token) bool {
	name := t.Text
	if t.Kind == Quoted || t.Kind == String {
		name = t.Name()
	}
	return slices.Contains(namingSettings, strings.ToLower(name))
}

// renamingBySetConfig takes an argument that is not a literal for the worst.
func renamingBySetConfig(tokens []Token) Renaming {
	longest := NoRenaming
	for i, t := range tokens {
		if !t.Is("set_config") {
			continue
		}
		args := argumentsAt(tokens[i+1:])
		if len(args) != 3 {
			continue
		}
		name, local := args[0], args[2]
		isLiteral := len(name) == 1 && strings.HasPrefix(name[0].Text, "'")
		switch {
		case isLiteral && !isNamingSetting(name[0]):
		case len(local) == 1 && local[0].Is("TRUE"):
			longest = max(longest, ForTransaction)
		default:
			return ForSession
		}
	}
	return longest
}

// argumentsAt returns the tokens of each argument in the parentheses that tokens start with.
func argumentsAt(tokens []Token) (args [][]Token) {
	depth, start := 0, 1
	for i, t := range tokens {
		switch {
		case t.Is("("), t.Is("["):
			depth++
		case depth == 1 && t.Is(","):
			args = append(args, tokens[start:i])
			start = i + 1
		case t.Is(")"), t.Is("]"):
			depth--
		}
		if depth <= 0 {
			return append(args, tokens[min(start, i):i])
		}
	}
	return nil
}
