package vet

import (
	"go/ast"
	"go/types"
	"slices"
)

func (c *checker) checkQuery(at *call) {
	switch at.name {
	case "granary.Field":
		c.checkField(at)
	case "granary.Has":
		c.checkHas(at)
	case "granary.Query.With", "granary.Repository.With":
		c.checkFetches(at)
	case "granary.Query.AllowOrderBy":
		c.checkPaths(at.typeArgs[0], at.Args)
	case "granary.Query.OrderByName":
		c.checkOrderByName(at)
	case "granary.Project":
		c.checkProjection(at)
	}
}

func (c *checker) checkPaths(root types.Type, args []ast.Expr) {
	for _, path := range c.source.elements(args) {
		c.follow(c.rootOf(root), path, intoChildren)
	}
}

// checkFetches checks a Fetch where it is used, since only that gives it a type.
func (c *checker) checkFetches(with *call) {
	for _, option := range c.options(with.Args).calls {
		if option.name == "granary.Fetch" {
			c.checkPaths(with.typeArgs[0], option.Args)
		}
	}
}

func (c *checker) checkField(at *call) {
	found := c.follow(c.rootOf(at.typeArgs[0]), at.Args[0], intoChildren)
	value := at.typeArgs[1]
	if found.rulesOut(func(t types.Type) bool { return selects(value, t) }) {
		c.reportf(at.Args[0], "%s has type %s, not %s", c.quote(at.Args[0]), c.spell(found.types[0]), c.spell(value))
	}
}

// selects reports whether a field can be compared with values of a type.
func selects(value, field types.Type) bool {
	fitting := valuesWithin(field)
	if mayBeAmong(value, fitting) {
		return true
	}
	wrappedID := soleField(value)
	if wrappedID == nil {
		return false
	}
	ownID := soleField(field)
	if ownID != nil {
		fitting = append(fitting, ownID)
	}
	return mayBeAmong(wrappedID, fitting)
}

// valuesWithin returns the type of a field and those within it. A collection may be of single values.
func valuesWithin(t types.Type) []types.Type {
	var all []types.Type
	for range maxSteps {
		all = append(all, layers(t)...)
		t = innermost(t)
		switch {
		case isRef(t):
			t = typeArg(t, 1)
		case nullContent(t) != nil:
			t = nullContent(t)
		case types.IsInterface(t): // it is compared by its kind
			return append(all, types.Typ[types.String])
		default:
			return all
		}
	}
	return all
}

func (c *checker) checkHas(at *call) {
	found := c.follow(c.rootOf(at.typeArgs[0]), at.Args[0], intoChildren)
	row := at.typeArgs[1]
	if found.rulesOut(func(t types.Type) bool { return c.leadsTo(row, t) }) {
		c.reportf(at.Args[0], "%s leads to %s, and its conditions are on %s",
			c.quote(at.Args[0]), c.describe(innermost(found.types[0])), c.spell(row))
	}
}

// leadsTo reports whether Has can take a field to rows of a type.
func (c *checker) leadsTo(row, field types.Type) bool {
	held := innermost(field)
	if mayBeAmong(row, layers(field)) {
		return true
	}
	if types.IsInterface(held) {
		return mayImplement(row, held)
	}
	if !isRef(held) {
		return false
	}
	targets, sure := c.mapped.rows(typeArg(held, 0))
	return sure != certain || mayBeAmong(row, slices.Concat(targets, []types.Type{typeArg(held, 0)}))
}

// quote returns a constant string as a literal.
func (c *checker) quote(arg ast.Expr) string { return c.pass.TypesInfo.Types[arg].Value.ExactString() }
