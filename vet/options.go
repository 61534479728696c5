package vet

import (
	"go/ast"
	"go/types"
	"slices"
)

// This file walks the options of a mapping, each with the type that it is about.

// options is a list of them, as far as it can be read.
type options struct {
	calls    []*call
	complete bool
}

func (c *checker) options(args []ast.Expr) options {
	opts := options{complete: true}
	for _, expr := range c.source.elements(args) {
		option := libraryCall(c.pass.TypesInfo, expr)
		if option == nil {
			opts.complete = false
			continue
		}
		opts.calls = append(opts.calls, option)
	}
	return opts
}

// last returns the option of a name that counts, or nil.
func (o options) last(name string) *call {
	for _, option := range slices.Backward(o.calls) {
		if option.name == name {
			return option
		}
	}
	return nil
}

// An entity is a root, a child or a case, with its options.
type entity struct {
	place
	options
	holder  place  // the owner's field, if it is a child
	isChild bool   // or else a root or a case
	within  *trail // the options that lead to it
}

func (c *checker) checkMapping(at *call) {
	switch at.name {
	case "mapping.Of":
		root := entity{place: placeAt(at.typeArgs[0]), options: c.options(at.Args[1:])}
		if root.rulesOut(is[*types.Struct]) {
			c.reportf(at, "%s is not a struct", c.spell(at.typeArgs[0]))
			return
		}
		c.checkEntity(root)
		c.checkID(at, root)
	case "mapping.Case":
		c.checkEntity(entity{place: placeAt(indirect(at.typeArgs[0])), options: c.options(at.Args[1:])})
	}
}

func (c *checker) checkEntity(e entity) {
	for _, option := range e.calls {
		if !e.within.has(option.CallExpr) {
			c.checkOption(e, option)
		}
	}
}

func (c *checker) checkOption(e entity, option *call) {
	switch option.shortName() {
	case "Column", "ColumnType", "Default", "JSON", "References":
		c.follow(e.place, option.Args[0], withinRow)
	case "Ignore": // within JSON too
		c.follow(e.place, option.Args[0], intoChildren)
	case "Key", "ReadOnly", "NullAsZero", "Required":
		c.checkNames(e, option.Args)
	case "Document":
		c.checkNames(e, option.Args[1:])
	case "Index", "Unique":
		c.checkIndex(e, option)
	case "Embed":
		c.require(option, c.follow(e.place, option.Args[0], withinRow), aStruct)
	case "Version":
		c.checkStoredAs(e, option, anInteger)
	case "Tenant":
		c.checkStoredAs(e, option, aTenant)
	case "TimeLayout":
		c.checkStoredAs(e, option, aTime)
	case "Convert":
		c.checkConvert(e, option)
	case "Events":
		c.checkEvents(e, option)
	case "Child":
		c.checkChild(e, option, oneEntity, option.Args[2:])
	case "Children":
		c.checkChild(e, option, aCollection, option.Args[2:])
	case "Links":
		c.checkChild(e, option, aSlice, option.Args[4:])
	case "Position":
		c.requireOfHolder(e, option, aSlice)
	case "MapKey":
		c.requireOfHolder(e, option, aMap)
	case "OneOf":
		field := c.follow(e.place, option.Args[0], intoChildren)
		c.require(option, field, anInterface)
		c.checkCases(field, option.Args[2:])
	case "Kinds":
		c.requireOfHolder(e, option, anInterface)
		c.checkCases(e.holder, option.Args[1:])
	}
}

func (c *checker) checkNames(e entity, args []ast.Expr) {
	for _, name := range c.source.elements(args) {
		c.follow(e.place, name, withinRow)
	}
}

// checkIndex allows for the columns that no field holds. Those of a child depend on its owners.
func (c *checker) checkIndex(e entity, option *call) {
	columns := c.declaredColumns(e.options, nil)
	from := e.place
	if e.isChild || slices.Contains(columns, anyColumn) {
		from.certainty = min(from.certainty, likely)
	}
	for _, other := range e.calls {
		switch other.shortName() {
		case "Parent", "Position", "MapKey", "Element", "Kinds":
			for _, arg := range c.source.elements(other.Args) {
				columns = append(columns, c.columnName(arg))
			}
		}
	}
	for _, arg := range c.source.elements(option.Args) {
		name, _ := c.source.text(arg)
		if !slices.Contains(columns, name) {
			c.follow(from, arg, withinRow)
		}
	}
}

func (c *checker) checkChild(owner entity, option *call, shape need, args []ast.Expr) {
	holder := c.follow(owner.place, option.Args[0], withinRow)
	if !c.require(option, holder, shape) {
		return
	}
	child := entity{options: c.options(args), holder: holder, isChild: true, within: &trail{option.CallExpr, owner.within}}
	child.certainty = holder.certainty
	for _, t := range holder.types {
		child.types = append(child.types, innermost(t))
	}
	c.checkEntity(child)
}

func (c *checker) checkCases(field place, args []ast.Expr) {
	for _, option := range c.options(args).calls {
		if option.name != "mapping.Case" {
			continue
		}
		held := option.typeArgs[0]
		holds := func(t types.Type) bool {
			iface := innermost(t)
			isUndecided := !types.IsInterface(iface) || isGeneric(iface) || isGeneric(held)
			return isUndecided || types.AssignableTo(held, iface)
		}
		if !field.rulesOut(holds) {
			continue
		}
		iface := innermost(field.types[0])
		if mayImplement(held, iface) {
			c.reportf(option, "only a pointer to %s implements %s; use mapping.Case[*%[1]s]", c.spell(held), c.spell(iface))
		} else {
			c.reportf(option, "%s does not implement %s", c.spell(held), c.spell(iface))
		}
	}
}

func (c *checker) checkConvert(e entity, option *call) {
	field := c.follow(e.place, option.Args[0], withinRow)
	taken := option.typeArgs[0]
	fits := func(t types.Type) bool { return mayBeAmong(taken, []types.Type{t, content(t), indirect(content(t))}) }
	if field.rulesOut(fits) {
		c.reportf(option.Args[0], "%s has type %s, and its converter takes %s", c.quote(option.Args[0]), c.spell(field.types[0]), c.spell(taken))
	}
}

// checkEvents looks for the field in the domain type, if the root is a record.
func (c *checker) checkEvents(root entity, option *call) {
	if root.isChild {
		return
	}
	t := root.types[0]
	domains, all := c.mapped.resolve(c.mapped.about(hasDomain, t))
	if !all {
		return
	}
	from := place{append(domains, t), certain}
	mayBeRecord := len(domains) == 0 && !c.mapped.has(hasRepository, t)
	if mayBeRecord {
		from.certainty = likely
	}
	c.require(option, c.follow(from, option.Args[0], withinRow), aSlice)
}
