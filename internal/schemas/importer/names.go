package importer

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/granary-go/granary/internal/aggregate/model"
)

// words splits a name of the database's into lower-case words.
func words(name string) []string {
	clean := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return '_'
	}, name)
	return strings.FieldsFunc(model.SnakeCase(clean), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

var initialisms = strings.Fields("id url uri uuid sku api ip http json sql html xml isbn")

// exported joins words into an exported Go name.
func exported(words []string) string {
	var b strings.Builder
	for _, word := range words {
		letters := []rune(word)
		if letters[0] = unicode.ToUpper(letters[0]); slices.Contains(initialisms, word) {
			letters = []rune(strings.ToUpper(word))
		}
		b.WriteString(string(letters))
	}
	if name := []rune(b.String()); len(name) == 0 || !unicode.IsUpper(name[0]) {
		return "X" + b.String()
	}
	return b.String()
}

func endsIn(word string, suffixes ...string) bool {
	return slices.ContainsFunc(suffixes, func(s string) bool { return len(word) > len(s) && strings.HasSuffix(word, s) })
}

// singular knows the regular English endings, and leaves the rest alone.
func singular(words []string) []string {
	words = slices.Clone(words)
	if n := len(words) - 1; n >= 0 {
		switch last := words[n]; {
		case endsIn(last, "ss", "us", "is", "eries", "ews"):
		case endsIn(last, "ies") && !endsIn(last, "ovies", "kies"):
			words[n] = last[:len(last)-3] + "y"
		case endsIn(last, "sses", "xes", "tches", "nches", "shes", "atuses"):
			words[n] = last[:len(last)-2]
		case endsIn(last, "s"):
			words[n] = last[:len(last)-1]
		}
	}
	return words
}

func plural(name string) string {
	switch {
	case endsIn(name, "s", "x", "ch", "sh"):
		return name + "es"
	case endsIn(name, "y") && !endsIn(name, "ay", "ey", "oy", "uy"):
		return name[:len(name)-1] + "ies"
	}
	return name + "s"
}

// beyond returns the words of a table's name that follow its owner's, or nil.
func beyond(table, owner string) []string {
	own, prefix := singular(words(table)), singular(words(owner))
	if len(prefix) == 0 || len(own) <= len(prefix) || !slices.Equal(singular(own[:len(prefix)]), prefix) {
		return nil
	}
	return own[len(prefix):]
}

func extends(table, owner string) bool { return beyond(table, owner) != nil }

// A scope hands out names that differ, also where case does not count.
type scope map[string]bool

func (s scope) take(name string) string {
	unique := name
	for n := 2; s[strings.ToLower(unique)]; n++ {
		unique = name + strconv.Itoa(n)
	}
	s[strings.ToLower(unique)] = true
	return unique
}

// name gives each entity its type and its fields.
func (p *Proposal) name() {
	types := scope{"repositories": true, "doc": true} // the other files
	entities := slices.DeleteFunc(slices.Clone(p.all), func(e *entity) bool { return e.skipped })
	for _, e := range entities {
		e.typeName = types.take(exported(singular(words(e.Name.Table))))
	}
	for _, e := range entities {
		taken := scope{}
		p.describe(e, taken)
		if e.owner == nil && len(e.Key()) > 1 {
			e.holder = types.take(e.typeName + "Key")
		}
		for _, child := range e.children {
			name := child.typeName
			if rest := beyond(child.Name.Table, e.Name.Table); rest != nil {
				name = exported(rest)
			}
			if child.link != nil {
				name = cmp.Or(strings.TrimSuffix(exported(words(child.link.Columns[0])), "ID"), name) + "IDs"
			} else if !child.single() {
				name = plural(name)
			}
			child.holder = taken.take(name)
		}
	}
}
