package stack

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// lines is a range of a file's lines, with both ends.
type lines struct{ first, last int }

func (l lines) has(line int) bool { return l.first <= line && line <= l.last }

// A loop is a for statement.
type loop struct {
	repeated lines   // what runs at each turn
	closures []lines // the insides of the function literals in it
	retries  bool    // it ends at the first success
}

func (l loop) inClosure(line int) bool {
	return slices.ContainsFunc(l.closures, func(c lines) bool { return c.has(line) })
}

// maxSource keeps a huge generated file from being read for the sake of one line.
const maxSource = 4 << 20

// ReadSource returns the text of a frame's file, if it is where it was compiled.
func ReadSource(file string) ([]byte, bool) {
	if !filepath.IsAbs(file) { // as under -trimpath; it could name another file
		return nil, false
	}
	info, err := os.Stat(file)
	if err != nil || !info.Mode().IsRegular() || info.Size() > maxSource {
		return nil, false
	}
	text, err := os.ReadFile(file)
	return text, err == nil
}

// An outline is what is kept of a source file.
type outline struct {
	found   bool
	loops   []loop
	started []lines // the function literals that are written in a go statement
}

var outlines sync.Map // by file; bounded by the size of the program

func loopsOf(file string) []loop { return outlineOf(file).loops }

func outlineOf(file string) outline {
	if known, ok := outlines.Load(file); ok {
		return known.(outline)
	}
	o := readOutline(file)
	outlines.Store(file, o)
	return o
}

func readOutline(file string) outline {
	text, ok := ReadSource(file)
	if !ok {
		return outline{}
	}
	r := outliner{files: token.NewFileSet()}
	tree, err := parser.ParseFile(r.files, file, text, parser.SkipObjectResolution)
	if err != nil {
		return outline{}
	}
	o := outline{found: true}
	for n := range ast.Preorder(tree) {
		switch n := n.(type) {
		case *ast.RangeStmt:
			o.loops = append(o.loops, r.loop(nil, n.Body))
		case *ast.GoStmt:
			if literal, ok := n.Call.Fun.(*ast.FuncLit); ok {
				o.started = append(o.started, lines{r.line(literal.Pos()), r.line(literal.End())})
			}
		case *ast.ForStmt:
			o.loops = append(o.loops, r.loop([]ast.Node{n.Cond, n.Post}, n.Body))
		}
	}
	return o
}

type outliner struct{ files *token.FileSet }

func (r outliner) line(pos token.Pos) int { return r.files.PositionFor(pos, false).Line }

// loop describes a for statement. Its header is the clauses that run at each turn.
func (r outliner) loop(header []ast.Node, body *ast.BlockStmt) loop {
	l := loop{retries: slices.ContainsFunc(body.List, endsOnSuccess)}
	l.repeated = lines{r.line(body.Lbrace) + 1, r.line(body.Rbrace)}
	if len(body.List) > 0 {
		l.repeated.first = r.line(body.List[0].Pos())
	}
	for _, clause := range header {
		if clause != nil && contains(clause, isCall) {
			l.repeated.first = min(l.repeated.first, r.line(clause.Pos()))
		}
	}
	for n := range ast.Preorder(body) {
		if _, ok := n.(*ast.FuncLit); ok {
			l.closures = append(l.closures, lines{r.line(n.Pos()) + 1, r.line(n.End()) - 1})
		}
	}
	return l
}

// endsOnSuccess reports whether a statement of a loop's body leaves the loop always,
// or if there was no error.
func endsOnSuccess(s ast.Stmt) bool {
	guard, ok := s.(*ast.IfStmt)
	if !ok {
		return leaves(s)
	}
	return meansSuccess(guard.Cond) && slices.ContainsFunc(guard.Body.List, leaves)
}

// meansSuccess knows "err == nil" and "!retryable(err)", alone or as alternatives.
func meansSuccess(condition ast.Expr) bool {
	switch e := ast.Unparen(condition).(type) {
	case *ast.UnaryExpr:
		return e.Op == token.NOT && contains(e.X, isError)
	case *ast.BinaryExpr:
		if e.Op == token.LOR {
			return meansSuccess(e.X) || meansSuccess(e.Y)
		}
		other, ok := e.Y.(*ast.Ident)
		return e.Op == token.EQL && isError(e.X) && ok && other.Name == "nil"
	}
	return false
}

func leaves(s ast.Stmt) bool {
	switch s := s.(type) {
	case *ast.ReturnStmt:
		return true
	case *ast.BranchStmt:
		return s.Tok == token.BREAK
	}
	return false
}

func isError(n ast.Node) bool {
	name, ok := n.(*ast.Ident)
	return ok && strings.HasSuffix(strings.ToLower(name.Name), "err")
}

func isCall(n ast.Node) bool {
	_, ok := n.(*ast.CallExpr)
	return ok
}

func contains(root ast.Node, match func(ast.Node) bool) bool {
	for n := range ast.Preorder(root) {
		if match(n) {
			return true
		}
	}
	return false
}
