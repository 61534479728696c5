package vet

import (
	"go/ast"
	"go/token"
	"strings"

	"golang.org/x/tools/go/analysis"
)

const directive = "//granary:ignore"

// A span is a range of source, without its end.
type span struct{ start, end token.Pos }

func spanOf(node ast.Node) span { return span{node.Pos(), node.End()} }

func (s span) has(pos token.Pos) bool { return s.start <= pos && pos < s.end }

func silencedSpans(pass *analysis.Pass) []span {
	var spans []span
	for _, file := range pass.Files {
		for _, group := range file.Comments {
			for _, comment := range group.List {
				if strings.Fields(comment.Text)[0] == directive {
					spans = append(spans, silencedBy(comment, group, file, pass.Fset.File(file.Pos())))
				}
			}
		}
	}
	return spans
}

// silencedBy returns the line that a comment ends, or else all that starts in the line below its group.
func silencedBy(comment *ast.Comment, group *ast.CommentGroup, file *ast.File, lines *token.File) span {
	lineOf := func(pos token.Pos) int { return lines.PositionFor(pos, false).Line }
	before := span{lines.LineStart(lineOf(comment.Pos())), comment.Pos()}
	next := lineOf(group.End()) + 1
	below := span{group.End(), group.End()}
	for node := range ast.Preorder(file) {
		if before.has(node.Pos()) || before.has(node.End()-1) {
			return before
		}
		if lineOf(node.Pos()) == next {
			below.end = max(below.end, node.End())
		}
	}
	return below
}
