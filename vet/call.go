package vet

import (
	"go/ast"
	"go/types"
	"strings"

	"golang.org/x/tools/go/types/typeutil"
)

const library = "github.com/granary-go/granary"

// A call is one of a function or a method of Granary.
type call struct {
	*ast.CallExpr
	name     string       // as in "mapping.Of" or "granary.Query.With"
	receiver ast.Expr     // nil for a function
	typeArgs []types.Type // of the function, or of the receiver
}

// libraryCall returns nil if node is anything else, or if its arguments are not written one by one.
func libraryCall(info *types.Info, node ast.Node) *call {
	expr, ok := node.(*ast.CallExpr)
	if !ok {
		return nil
	}
	callee, ok := typeutil.Callee(info, expr).(*types.Func)
	if !ok || !isPublic(callee.Pkg()) || spreadsResults(info, expr) {
		return nil
	}
	prefix := callee.Pkg().Name() + "."
	if callee.Signature().Recv() == nil {
		instance := info.Instances[calleeName(expr.Fun)]
		return &call{CallExpr: expr, name: prefix + callee.Name(), typeArgs: listed(instance.TypeArgs)}
	}
	selector, ok := ast.Unparen(expr.Fun).(*ast.SelectorExpr)
	if !ok {
		return nil
	}
	selection := info.Selections[selector]
	if selection == nil || selection.Kind() != types.MethodVal {
		return nil
	}
	owner, ok := indirect(selection.Obj().(*types.Func).Signature().Recv().Type()).(*types.Named)
	if !ok {
		return nil
	}
	name := prefix + owner.Obj().Name() + "." + callee.Name()
	return &call{CallExpr: expr, name: name, receiver: selector.X, typeArgs: listed(owner.TypeArgs())}
}

func isPublic(pkg *types.Package) bool {
	if pkg == nil {
		return false
	}
	switch pkg.Path() {
	case library, library + "/mapping", library + "/lazy", library + "/postgres":
		return true
	}
	return false
}

// spreadsResults reports whether a call has the form f(g()), where g has several results.
func spreadsResults(info *types.Info, expr *ast.CallExpr) bool {
	if len(expr.Args) != 1 {
		return false
	}
	_, several := info.TypeOf(expr.Args[0]).(*types.Tuple)
	return several
}

func calleeName(fun ast.Expr) *ast.Ident {
	switch fun := ast.Unparen(fun).(type) {
	case *ast.IndexExpr:
		return calleeName(fun.X)
	case *ast.IndexListExpr:
		return calleeName(fun.X)
	case *ast.SelectorExpr:
		return fun.Sel
	case *ast.Ident:
		return fun
	}
	return nil
}

func listed(list *types.TypeList) []types.Type {
	var all []types.Type
	for t := range list.Types() {
		all = append(all, types.Unalias(t))
	}
	return all
}

// shortName returns the name without its package or receiver.
func (c *call) shortName() string { return c.name[strings.LastIndexByte(c.name, '.')+1:] }
