package importer

import (
	"slices"
	"strconv"
	"strings"
)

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
	types := scope{}
	entities := slices.DeleteFunc(slices.Clone(p.all), func(e *entity) bool { return e.skipped })
	for _, e := range entities {
		e.putGeneratedLast()
		e.typeName = types.take(exported(e.typeWords()))
	}
	for _, e := range entities {
		members := scope{}
		p.describe(e, members, types)
		if e.parent == nil && len(e.Key()) > 1 {
			e.keyType = types.take(e.typeName + "Key")
		}
		for _, child := range e.children {
			child.holder = members.take(child.holderName())
		}
	}
	for _, n := range p.enums {
		n.nameConstants(types)
	}
}

// typeWords parts the words that a name has glued to its owner's.
func (e *entity) typeWords() []string {
	if e.parent == nil {
		return e.words
	}
	rest := beyond(e.words, e.owner().words)
	if rest == nil {
		return e.words
	}
	return slices.Concat(e.owner().typeWords(), rest)
}

func (e *entity) holderName() string {
	if e.link != nil {
		picked := stemOf(e.link.columns[0])
		if picked == nil {
			picked = e.link.to.words
		}
		return exported(picked) + "IDs"
	}
	name := beyond(e.words, e.owner().words)
	if name == nil {
		name = e.words
	}
	if e.single() {
		return exported(name)
	}
	return exported(plural(name))
}

// repositoryName returns the name of a root's field in Repositories.
func (e *entity) repositoryName() string {
	if e.typeName != exported(e.words) { // it has a number
		return e.typeName + "s"
	}
	return exported(plural(e.words))
}
