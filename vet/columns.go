package vet

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// This file checks the names that may be a field's or a column's.

// columnArguments says which argument of an option is the name of a column.
var columnArguments = map[string]int{
	"mapping.Column": 1, "mapping.OneOf": 1, "mapping.Document": 0,
	"mapping.CreatedAt": 0, "mapping.UpdatedAt": 0, "mapping.SoftDelete": 0,
}

// declaredColumns returns the names that a root's options give to the columns of its own table.
func (c *checker) declaredColumns(opts options, within *trail) []string {
	var columns []string
	if !opts.complete {
		columns = append(columns, anyColumn)
	}
	for _, option := range opts.calls {
		if within.has(option.CallExpr) {
			continue
		}
		at, namesColumn := columnArguments[option.name]
		if namesColumn {
			columns = append(columns, c.columnName(option.Args[at]))
		}
		inner := &trail{option.CallExpr, within}
		switch option.name {
		case "mapping.Naming":
			if !c.isBuiltInRule(option.Args[0]) {
				columns = append(columns, anyColumn)
			}
		case "mapping.OneOf":
			columns = append(columns, c.declaredColumns(c.options(option.Args[2:]), inner)...)
		case "mapping.Case":
			columns = append(columns, c.declaredColumns(c.options(option.Args[1:]), inner)...)
		}
	}
	return columns
}

func (c *checker) columnName(arg ast.Expr) string {
	name, ok := c.source.text(arg)
	if !ok {
		return anyColumn
	}
	return name
}

// isBuiltInRule reports whether a naming rule changes nothing but case and separators.
func (c *checker) isBuiltInRule(rule ast.Expr) bool {
	function := c.pass.TypesInfo.Uses[calleeName(rule)]
	return function != nil && isPublic(function.Pkg())
}

// A vocabulary is the names that the columns of a root may have.
type vocabulary struct {
	whole   []string
	endings []string // of the columns of embedded values, whose prefix may be anything
}

// vocabularyOf returns nil if the columns of a root's table cannot be told.
func (c *checker) vocabularyOf(root types.Type) *vocabulary {
	rows, sure := c.mapped.rows(root)
	if sure != certain {
		return nil
	}
	v := &vocabulary{}
	for _, row := range rows {
		if !c.mapped.has(isRoot, row) {
			return nil
		}
		for _, f := range fieldsOf(row) {
			v.whole = append(v.whole, f.names()...)
			v.addEndings(f.Type(), map[types.Type]bool{})
		}
		v.whole = append(v.whole, c.mapped.about(hasColumn, row)...)
	}
	if slices.Contains(v.whole, anyColumn) {
		return nil
	}
	return v
}

func (v *vocabulary) addEndings(t types.Type, seen map[types.Type]bool) {
	t = indirect(t)
	if seen[t] || isTime(t) {
		return
	}
	seen[t] = true
	if types.IsInterface(t) { // its cases may have any field
		v.whole = append(v.whole, anyColumn)
	}
	for _, f := range fieldsOf(t) {
		v.endings = append(v.endings, f.names()...)
		v.addEndings(f.Type(), seen)
	}
}

func (f field) names() []string {
	names := []string{f.Name()}
	if f.column != "" {
		names = append(names, f.column)
	}
	if isRef(indirect(f.Type())) {
		names = append(names, f.Name()+"ID")
	}
	return names
}

func (v *vocabulary) has(name string) bool {
	name = squash(name)
	isWhole := func(own string) bool { return name == squash(own) }
	isEnding := func(own string) bool { return strings.HasSuffix(name, squash(own)) }
	return slices.ContainsFunc(v.whole, isWhole) || slices.ContainsFunc(v.endings, isEnding)
}

func (c *checker) checkOrderByName(at *call) {
	names, ok := c.source.text(at.Args[0])
	v := c.vocabularyOf(at.typeArgs[0])
	if !ok || v == nil {
		return
	}
	offset := 0
	for item := range strings.SplitSeq(names, ",") {
		name := strings.TrimPrefix(strings.TrimSpace(item), "-")
		start := offset + strings.Index(item, name)
		offset += len(item) + len(",")
		mayBeAllowed := strings.Contains(name, ".")
		if name == "" || mayBeAllowed || v.has(name) {
			continue
		}
		c.reportMiss(at.Args[0], &miss{
			problem:   fmt.Sprintf("%s has no field or column %q", c.spell(at.typeArgs[0]), name),
			before:    names[:start],
			after:     names[start+len(name):],
			name:      name,
			among:     v.whole,
			certainty: certain,
		})
	}
}

func (c *checker) checkProjection(at *call) {
	result := at.typeArgs[0]
	v := c.vocabularyOf(at.typeArgs[1])
	isNested := func(f field) bool { return f.Anonymous() }
	if v == nil || slices.ContainsFunc(fieldsOf(result), isNested) {
		return
	}
	for _, f := range fieldsOf(result) {
		name := f.column
		if name == "" {
			name = f.Name()
		}
		isLeftOut := name == "-" || f.Name() == "_"
		if isLeftOut || mayHaveColumns(f.Type()) || v.has(name) {
			continue
		}
		c.reportMiss(at.CallExpr, &miss{
			problem:   fmt.Sprintf("%s has no field or column for %s.%s", c.spell(at.typeArgs[1]), c.spell(result), f.Name()),
			name:      name,
			among:     v.whole,
			certainty: certain,
		})
	}
}

// mayHaveColumns reports whether the fields of t can take a column each.
func mayHaveColumns(t types.Type) bool {
	if isTime(t) || scans(t) {
		return false
	}
	return is[*types.Struct](t) || isTypeParam(t)
}
