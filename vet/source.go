package vet

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/types/typeutil"
)

// A source tells what a package's variables and helpers stand for, where that is certain.
type source struct {
	info    *types.Info
	initial map[types.Object]ast.Expr   // for one of several results, the call
	changes map[types.Object][]ast.Expr // where the variable, or a part of it, is assigned or has its address taken
	helpers map[types.Object]ast.Expr   // what a function returns, if it does nothing else
}

// maxSteps ends a search through variables, helpers and types that are defined by themselves.
const maxSteps = 16

func readSource(pass *analysis.Pass) *source {
	s := &source{
		info:    pass.TypesInfo,
		initial: map[types.Object]ast.Expr{},
		changes: map[types.Object][]ast.Expr{},
		helpers: map[types.Object]ast.Expr{},
	}
	for _, file := range pass.Files {
		for node := range ast.Preorder(file) {
			s.read(node)
		}
	}
	return s
}

func (s *source) read(node ast.Node) {
	switch node := node.(type) {
	case *ast.ValueSpec:
		for i, name := range node.Names {
			s.assign(name, valueAt(node.Values, i))
		}
	case *ast.AssignStmt:
		for i, target := range node.Lhs {
			s.assign(target, valueAt(node.Rhs, i))
		}
	case *ast.RangeStmt:
		s.assign(node.Key, nil)
		s.assign(node.Value, nil)
	case *ast.UnaryExpr:
		if node.Op == token.AND {
			s.assign(node.X, nil)
		}
	case *ast.FuncDecl:
		s.helpers[s.info.Defs[node.Name]] = soleResult(node.Body)
	}
}

func valueAt(values []ast.Expr, i int) ast.Expr {
	if len(values) == 0 {
		return nil
	}
	return values[min(i, len(values)-1)]
}

func soleResult(body *ast.BlockStmt) ast.Expr {
	if body == nil || len(body.List) != 1 {
		return nil
	}
	only, ok := body.List[0].(*ast.ReturnStmt)
	if !ok || len(only.Results) != 1 {
		return nil
	}
	return only.Results[0]
}

func (s *source) assign(target, value ast.Expr) {
	name, ok := target.(*ast.Ident)
	if ok && s.info.Defs[name] != nil {
		s.initial[s.info.Defs[name]] = value
		return
	}
	changed := s.root(target)
	if changed != nil {
		s.changes[changed] = append(s.changes[changed], target)
	}
}

// root returns what an expression such as a.b[0].c() starts with, or nil.
func (s *source) root(expr ast.Expr) types.Object {
	switch expr := ast.Unparen(expr).(type) {
	case *ast.Ident:
		return s.info.Uses[expr]
	case *ast.SelectorExpr:
		return s.root(expr.X)
	case *ast.IndexExpr:
		return s.root(expr.X)
	case *ast.StarExpr:
		return s.root(expr.X)
	case *ast.CallExpr:
		return s.root(expr.Fun)
	}
	return nil
}

// same reports whether two expressions are spelled alike, and start with the same thing.
func (s *source) same(a, b ast.Expr) bool {
	return s.root(a) == s.root(b) && types.ExprString(a) == types.ExprString(b)
}

// definition returns the value of a variable that never changes, or else nil.
func (s *source) definition(expr ast.Expr) ast.Expr {
	name, ok := ast.Unparen(expr).(*ast.Ident)
	if !ok {
		return nil
	}
	variable, ok := s.info.Uses[name].(*types.Var)
	if !ok || len(s.changes[variable]) > 0 {
		return nil
	}
	return s.initial[variable]
}

// value follows variables to what they hold.
func (s *source) value(expr ast.Expr) ast.Expr {
	for range maxSteps {
		defined := s.definition(expr)
		if defined == nil {
			break
		}
		expr = defined
	}
	return ast.Unparen(expr)
}

// text returns the value of a constant string.
func (s *source) text(expr ast.Expr) (string, bool) {
	value := s.info.Types[expr].Value
	if value == nil || value.Kind() != constant.String {
		return "", false
	}
	return constant.StringVal(value), true
}

// elements returns what a list of arguments holds, within slices, variables and helpers.
// What cannot be followed is returned as it is.
func (s *source) elements(args []ast.Expr) []ast.Expr { return s.flatten(args, nil) }

func (s *source) flatten(exprs []ast.Expr, within *trail) []ast.Expr {
	var all []ast.Expr
	for _, expr := range exprs {
		expr = s.value(expr)
		parts, ok := s.parts(expr)
		if !ok || within.has(expr) {
			all = append(all, expr)
			continue
		}
		all = append(all, s.flatten(parts, &trail{expr, within})...)
	}
	return all
}

// parts returns the expressions of which a list or an option is made.
func (s *source) parts(expr ast.Expr) ([]ast.Expr, bool) {
	switch expr := expr.(type) {
	case *ast.CompositeLit:
		return expr.Elts, true
	case *ast.CallExpr:
		callee := typeutil.Callee(s.info, expr)
		if joinsLists(callee) {
			return expr.Args, true
		}
		result := s.helpers[callee]
		return []ast.Expr{result}, result != nil
	}
	return nil, false
}

func joinsLists(callee types.Object) bool {
	switch callee := callee.(type) {
	case *types.Builtin:
		return callee.Name() == "append"
	case *types.Func:
		return callee.FullName() == "slices.Concat" || callee.FullName() == library+".Combine"
	}
	return false
}

// A trail is the expressions within which a search is, so that it can tell a recursive helper.
type trail struct {
	expr  ast.Expr
	outer *trail
}

func (t *trail) has(expr ast.Expr) bool {
	if t == nil {
		return false
	}
	return t.expr == expr || t.outer.has(expr)
}
