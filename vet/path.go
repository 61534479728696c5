package vet

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// This file follows a path as far as any mapping of its types could.

// A certainty says how well the fields that a name may be among are known.
type certainty int

const (
	unknown certainty = iota // nothing is reported
	likely                   // there may be others, so only a slip of the finger is reported
	certain
)

// A place is where a path has led. It has several types where cases, records or
// anonymous structs have fields of one name.
type place struct {
	types     []types.Type
	certainty certainty
}

// placeAt returns the place of a type whose own fields are meant.
func placeAt(t types.Type) place { return place{[]types.Type{t}, certain} }

// A crossing returns the type in which a path goes on after a field.
type crossing func(types.Type) types.Type

// The paths of most options stay in one row. Those of queries go on into children.
var (
	withinRow    crossing = indirect
	intoChildren crossing = innermost
)

// rootOf returns the place from which the paths of a query on t start.
func (c *checker) rootOf(t types.Type) place {
	isPlainInterface := types.IsInterface(t) && !c.mapped.has(hasRecord, t)
	if isPlainInterface {
		return place{[]types.Type{t}, likely}
	}
	rows, sure := c.mapped.rows(t)
	return place{rows, sure}
}

// enter returns the types whose fields can come next.
func (c *checker) enter(from place, cross crossing) place {
	next := place{certainty: from.certainty}
	for _, t := range from.types {
		t = cross(t)
		inner := placeAt(t)
		switch {
		case isTypeParam(t):
			inner = place{}
		case isRef(t):
			inner.types, inner.certainty = c.mapped.rows(typeArg(t, 0))
		case types.IsInterface(t):
			inner.types, inner.certainty = c.mapped.cases(t)
		}
		next.types = append(next.types, inner.types...)
		next.certainty = min(next.certainty, inner.certainty)
	}
	return next
}

// follow returns where a constant path leads, and reports it if that is nowhere. The
// place is then unknown, as it is for a path that is no constant.
func (c *checker) follow(from place, arg ast.Expr, cross crossing) place {
	path, ok := c.source.text(arg)
	if !ok {
		return place{}
	}
	found, missed := c.walk(from, path, cross)
	if missed != nil {
		c.reportMiss(arg, missed)
	}
	return found
}

// A miss is a name that is not among those that it could be.
type miss struct {
	problem       string
	before, after string // the text around the name
	name          string
	among         []string
	certainty     certainty
}

func (c *checker) walk(at place, path string, cross crossing) (place, *miss) {
	if path == "" {
		return at, nil
	}
	offset := 0
	for name := range strings.SplitSeq(strings.TrimSuffix(path, "."), ".") {
		holders := c.enter(at, cross)
		if holders.certainty == unknown {
			return place{}, nil
		}
		found, others := named(holders.types, name)
		if len(found) == 0 {
			return place{}, &miss{
				problem:   fmt.Sprintf("%s has no field %q", c.describe(cross(at.types[0])), name),
				before:    path[:offset],
				after:     path[offset+len(name):],
				name:      name,
				among:     others,
				certainty: holders.certainty,
			}
		}
		at = place{found, holders.certainty}
		offset += len(name) + len(".")
	}
	return at, nil
}

// named returns the types of the fields that have a name, and the names of the others.
func named(holders []types.Type, name string) (found []types.Type, others []string) {
	for _, holder := range holders {
		for _, f := range fieldsOf(holder) {
			if f.Name() == name {
				found = append(found, types.Unalias(f.Type()))
			} else {
				others = append(others, f.Name())
			}
		}
	}
	return found, others
}

// rulesOut reports whether it is certain that no type at the place fits.
func (p place) rulesOut(fits func(types.Type) bool) bool {
	isOpen := func(t types.Type) bool { return isTypeParam(indirect(content(t))) }
	if p.certainty != certain || slices.ContainsFunc(p.types, isOpen) {
		return false
	}
	return !slices.ContainsFunc(p.types, fits)
}

// describe names a type as the package's own code would, and a reference by its target.
func (c *checker) describe(t types.Type) string {
	if isRef(t) {
		t = typeArg(t, 0)
	}
	return c.spell(t)
}

func (c *checker) spell(t types.Type) string {
	return types.TypeString(t, func(pkg *types.Package) string {
		if pkg == c.pass.Pkg {
			return ""
		}
		return pkg.Name()
	})
}
