package vet

import (
	"fmt"
	"go/ast"
	"go/token"
	"slices"
	"strconv"

	"golang.org/x/tools/go/analysis"
)

// A finding is reported once, however many mappings or units share its code.
type finding struct {
	pos     token.Pos
	message string
}

func (c *checker) reportf(at ast.Node, format string, args ...any) {
	c.report(at, fmt.Sprintf(format, args...))
}

func (c *checker) report(at ast.Node, message string, fixes ...analysis.SuggestedFix) {
	this := finding{at.Pos(), message}
	covers := func(s span) bool { return s.has(at.Pos()) }
	if c.reported[this] || slices.ContainsFunc(c.silenced, covers) {
		return
	}
	c.reported[this] = true
	if c.fixed[at.Pos()] { // go vet applies none of a package's fixes if two conflict
		fixes = nil
	}
	if len(fixes) > 0 {
		c.fixed[at.Pos()] = true
	}
	c.pass.Report(analysis.Diagnostic{Pos: at.Pos(), End: at.End(), Message: message, SuggestedFixes: fixes})
}

// reportMiss reports a wrong name in a constant string.
func (c *checker) reportMiss(arg ast.Expr, m *miss) {
	meant := nearest(m.name, m.among)
	if m.certainty != certain && !isSlip(m.name, meant) {
		return
	}
	if meant == "" {
		c.report(arg, m.problem)
		return
	}
	message := fmt.Sprintf("%s; did you mean %q?", m.problem, meant)
	_, isLiteral := arg.(*ast.BasicLit)
	if !isLiteral { // a named constant may have other uses
		c.report(arg, message)
		return
	}
	c.report(arg, message, replacement(arg, strconv.Quote(m.before+meant+m.after)))
}

func replacement(old ast.Node, text string) analysis.SuggestedFix {
	edit := analysis.TextEdit{Pos: old.Pos(), End: old.End(), NewText: []byte(text)}
	return analysis.SuggestedFix{Message: "Use " + text, TextEdits: []analysis.TextEdit{edit}}
}
