package vet

import (
	"go/types"
	"slices"
)

// A need is what an option asks of its field's type.
type need struct {
	what  string
	isMet func(types.Type) bool
}

var (
	aStruct = need{"a struct or a pointer to one", func(t types.Type) bool { return is[*types.Struct](indirect(t)) }}
	aSlice  = need{"a slice", func(t types.Type) bool { return is[*types.Slice](content(t)) }}
	aMap    = need{"a map", func(t types.Type) bool { return is[*types.Map](content(t)) }}

	aCollection = need{"a slice or a map", isCollection}
	oneEntity   = need{"one entity", func(t types.Type) bool { return !isCollection(t) }}
	anInterface = need{"an interface", func(t types.Type) bool { return types.IsInterface(innermost(t)) }}

	anInteger = need{"an integer", func(t types.Type) bool { return mayBeStoredAs(t, types.IsInteger) }}
	aTenant   = need{"an integer, a string or a UUID", func(t types.Type) bool { return mayBeStoredAs(t, types.IsInteger|types.IsString) }}
	aTime     = need{"a time", func(t types.Type) bool { return scans(indirect(t)) || !is[*types.Basic](indirect(t)) }}
)

func isCollection(t types.Type) bool { return aSlice.isMet(t) || aMap.isMet(t) }

// mayBeStoredAs is false only for a time, and for a basic type of another kind.
func mayBeStoredAs(t types.Type, kinds types.BasicInfo) bool {
	t = indirect(t)
	basic, ok := t.Underlying().(*types.Basic)
	if !ok || scans(t) {
		return !isTime(t)
	}
	return basic.Info()&kinds != 0
}

// require reports an option whose field has the wrong type, and then returns false.
func (c *checker) require(option *call, field place, n need) bool {
	if !field.rulesOut(n.isMet) {
		return true
	}
	c.reportf(option.Args[0], "%s needs %s, and %s has type %s", option.shortName(), n.what, c.quote(option.Args[0]), c.spell(field.types[0]))
	return false
}

// requireOfHolder is require for an option that is about the field in which the children are.
func (c *checker) requireOfHolder(child entity, option *call, n need) {
	if child.holder.rulesOut(n.isMet) {
		c.reportf(option, "%s needs %s, and its field has type %s", option.shortName(), n.what, c.spell(child.holder.types[0]))
	}
}

// checkStoredAs checks an option whose need a converter could meet too.
func (c *checker) checkStoredAs(e entity, option *call, n need) {
	field := c.follow(e.place, option.Args[0], withinRow)
	name, _ := c.source.text(option.Args[0])
	mayConvert := func(other *call) bool {
		if other.name != "mapping.Convert" {
			return false
		}
		converted, ok := c.source.text(other.Args[0])
		return !ok || converted == name
	}
	if e.complete && !slices.ContainsFunc(e.calls, mayConvert) {
		c.require(option, field, n)
	}
}
