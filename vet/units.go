package vet

import (
	"fmt"
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/types/typeutil"
)

// This file finds the calls that leave a unit of work by using a context from outside it.

// callbacks says which argument is a function that is given a unit's context.
var callbacks = map[string]int{
	"granary.DB.Transact":            1,
	"granary.Repository.Update":      2,
	"granary.Repository.UpdateOrAdd": 3,
	"granary.Query.InBatches":        2,
	"granary.BeforeSave":             0,
	"granary.OnSave":                 0,
	"granary.OnEvents":               0,
}

// A unit is a function that runs in one.
type unit struct {
	opener *call
	body   *ast.FuncLit
}

// unitOf returns nil unless a call is given such a function, and its code is at hand.
func (c *checker) unitOf(opener *call) *unit {
	at, ok := callbacks[opener.name]
	if !ok {
		return nil
	}
	body, ok := c.source.value(opener.Args[at]).(*ast.FuncLit)
	if !ok {
		return nil
	}
	return &unit{opener, body}
}

func (c *checker) checkUnit(opener *call) {
	u := c.unitOf(opener)
	if u == nil {
		return
	}
	hooks := c.afterCommitHooks(u)
	ast.Inspect(u.body.Body, func(node ast.Node) bool {
		inner := libraryCall(c.pass.TypesInfo, node)
		if inner != nil {
			c.checkContext(u, inner)
		}
		_, mayOutliveUnit := node.(*ast.GoStmt)
		return !hooks[node] && !mayOutliveUnit
	})
}

// afterCommitHooks returns the functions in a unit that run only when it has ended.
func (c *checker) afterCommitHooks(u *unit) map[ast.Node]bool {
	hooks := map[ast.Node]bool{}
	for node := range ast.Preorder(u.body) {
		inner := libraryCall(c.pass.TypesInfo, node)
		if inner != nil && inner.name == "granary.DB.AfterCommit" {
			hooks[c.source.value(inner.Args[1])] = true
		}
	}
	return hooks
}

func (c *checker) checkContext(u *unit, inner *call) {
	if !c.joinsUnit(inner) || !c.isOuter(u, inner.Args[0], 0) || c.onOtherDatabases(u.opener, inner) {
		return
	}
	ctx := inner.Args[0]
	message := fmt.Sprintf("%s is called with a context from outside its unit of work; use the one that the function is given", inner.shortName())
	own := c.ownContext(u, ctx)
	if own == "" || !c.opens(u, ctx) {
		c.report(ctx, message)
		return
	}
	c.report(ctx, message, replacement(ctx, own))
}

// joinsUnit reports whether a call looks for a unit in its first argument.
func (c *checker) joinsUnit(at *call) bool {
	if len(at.Args) == 0 || !c.isContext(at.Args[0]) {
		return false
	}
	switch strings.TrimSuffix(at.name, "."+at.shortName()) {
	case "granary.Repository", "granary.Query", "granary.Rows", "lazy.Value", "lazy.List", "lazy.Live", "lazy.Ref", "postgres":
		return true
	case "granary.DB":
		return slices.Contains([]string{"Transact", "AfterCommit", "Exec", "Lend", "Forget", "ForgetResults", "Invalidate"}, at.shortName())
	}
	return false
}

func (c *checker) isContext(expr ast.Expr) bool {
	return nameIn("context", c.pass.TypesInfo.TypeOf(expr)) == "Context"
}

// opens reports whether ctx is the context with which the unit is opened.
func (c *checker) opens(u *unit, ctx ast.Expr) bool {
	return u.opener.receiver != nil && c.source.same(ctx, u.opener.Args[0])
}

// isOuter reports whether a context is sure not to carry the unit.
func (c *checker) isOuter(u *unit, ctx ast.Expr, steps int) bool {
	if steps > maxSteps {
		return false
	}
	ctx = ast.Unparen(ctx)
	if c.isEmptyContext(ctx) {
		return true
	}
	root := c.source.root(ctx)
	_, isName := ctx.(*ast.Ident)
	isCaptured := root != nil && !spanOf(u.body).has(root.Pos())
	parents := c.parentsOf(ctx)
	isAsOpened := len(parents) == 0 && c.opens(u, ctx)
	isKnown := isName || isAsOpened
	if isCaptured && isKnown {
		return !c.mayBeSetByCallback(root, ctx)
	}
	for _, parent := range parents {
		if !c.isOuter(u, parent, steps+1) {
			return false
		}
	}
	return len(parents) > 0
}

// isEmptyContext reports whether ctx is a call of context.Background or context.TODO.
func (c *checker) isEmptyContext(ctx ast.Expr) bool {
	made, ok := ctx.(*ast.CallExpr)
	if !ok {
		return false
	}
	callee := typeutil.StaticCallee(c.pass.TypesInfo, made)
	if callee == nil {
		return false
	}
	return callee.FullName() == "context.Background" || callee.FullName() == "context.TODO"
}

// parentsOf returns the contexts from which one may be made, those within other arguments too.
func (c *checker) parentsOf(ctx ast.Expr) []ast.Expr {
	defined := c.source.definition(ctx)
	if defined != nil {
		return []ast.Expr{defined}
	}
	derivation, ok := ctx.(*ast.CallExpr)
	if !ok {
		return nil
	}
	if !slices.ContainsFunc(derivation.Args, c.isContext) {
		return nil
	}
	var parents []ast.Expr
	for _, arg := range derivation.Args {
		ast.Inspect(arg, func(node ast.Node) bool {
			expr, ok := node.(ast.Expr)
			if ok && c.isContext(expr) {
				parents = append(parents, expr)
				return false
			}
			return true
		})
	}
	return parents
}

// mayBeSetByCallback reports whether a context that starts with a variable is assigned by a
// function other than the variable's own. It may then be given the unit's.
func (c *checker) mayBeSetByCallback(variable types.Object, ctx ast.Expr) bool {
	for _, change := range c.source.changes[variable] {
		affectsContext := strings.HasPrefix(types.ExprString(ctx), types.ExprString(change))
		function := c.functionAround(change)
		if affectsContext && !function.has(variable.Pos()) {
			return true
		}
	}
	return false
}

// functionAround returns the innermost function that has a node.
func (c *checker) functionAround(inner ast.Node) span {
	var found span
	for _, file := range c.pass.Files {
		ast.Inspect(file, func(node ast.Node) bool {
			if node == nil || !spanOf(node).has(inner.Pos()) {
				return false
			}
			switch node.(type) {
			case *ast.FuncDecl, *ast.FuncLit:
				found = spanOf(node)
			}
			return true
		})
	}
	return found
}

// ownContext returns the name that the unit's context has at some node, or "".
func (c *checker) ownContext(u *unit, at ast.Node) string {
	names := u.body.Type.Params.List[0].Names
	if len(names) == 0 {
		return ""
	}
	scope := c.pass.TypesInfo.Scopes[u.body.Type].Innermost(at.Pos())
	if scope == nil || c.functionAround(at) != spanOf(u.body) {
		return ""
	}
	_, visible := scope.LookupParent(names[0].Name, at.Pos())
	if visible == nil || visible != c.pass.TypesInfo.Defs[names[0]] {
		return ""
	}
	return names[0].Name
}
