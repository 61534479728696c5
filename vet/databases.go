package vet

import (
	"go/ast"
	"go/types"
)

// onOtherDatabases reports whether the source shows that two calls do not share a DB. The unit
// of one then means nothing to the other.
func (c *checker) onOtherDatabases(a, b *call) bool {
	first := c.origin(a.CallExpr)
	second := c.origin(b.CallExpr)
	if c.isDB(first) && c.isDB(second) {
		return !c.source.same(first, second)
	}
	return c.inTwins(first, second)
}

// origin follows a call back through queries, repositories and variables, to its DB if it can.
func (c *checker) origin(expr ast.Expr) ast.Expr {
	for range maxSteps {
		previous := c.madeFrom(ast.Unparen(expr))
		if previous == nil {
			break
		}
		expr = previous
	}
	return ast.Unparen(expr)
}

// madeFrom returns nil where the trail ends.
func (c *checker) madeFrom(expr ast.Expr) ast.Expr {
	defined := c.source.definition(expr)
	_, isResult := defined.(*ast.CallExpr)
	if c.isDB(expr) && isResult { // the variable tells it from the result of a like call
		return nil
	}
	if defined != nil {
		return defined
	}
	made, ok := expr.(*ast.CallExpr)
	if !ok {
		return nil
	}
	own := libraryCall(c.pass.TypesInfo, made)
	switch {
	case own != nil && own.receiver != nil:
		return own.receiver
	case own != nil && own.name == "granary.Project":
		return own.Args[0]
	}
	for _, arg := range made.Args {
		if c.isDB(arg) {
			return arg
		}
	}
	return nil
}

func (c *checker) isDB(expr ast.Expr) bool {
	t := c.pass.TypesInfo.TypeOf(expr)
	return t != nil && nameIn(library, indirect(t)) == "DB"
}

// inTwins reports whether a and b are fields of two variables of one type, such as a
// primary store and an archive.
func (c *checker) inTwins(a, b ast.Expr) bool {
	first := c.holderOf(a)
	second := c.holderOf(b)
	if first == nil || second == nil {
		return false
	}
	return first != second && types.Identical(first.Type(), second.Type())
}

func (c *checker) holderOf(expr ast.Expr) *types.Var {
	selector, ok := expr.(*ast.SelectorExpr)
	if !ok {
		return nil
	}
	holder, _ := c.source.root(selector).(*types.Var)
	return holder
}
