// Package vet finds mistakes in the use of Granary that the compiler cannot: a wrong name or
// type in a query or a mapping, and a call that leaves its unit of work.
//
// The command granary vet runs it. Programs that use Granary have no need to import it.
package vet

import (
	"go/ast"
	"go/token"

	"golang.org/x/tools/go/analysis"
)

// Analyzer checks constant field names, and the types that go with them, in queries and
// mappings. It also reports a unit's function that calls Granary with a context from outside.
// Where the source does not tell whether something is a mistake, it is silent.
//
// The comment //granary:ignore silences the line that it ends. On a line of its own, it
// silences the statement or declaration below it.
var Analyzer = &analysis.Analyzer{
	Name:      "granary",
	Doc:       "check field names, their types and contexts in calls to Granary",
	URL:       "https://pkg.go.dev/github.com/granary-go/granary/vet",
	FactTypes: []analysis.Fact{new(notes)},
	Run:       run,
}

// A checker checks one package.
type checker struct {
	pass     *analysis.Pass
	source   *source
	mapped   *mapped
	silenced []span
	reported map[finding]bool
	fixed    map[token.Pos]bool
}

func run(pass *analysis.Pass) (any, error) {
	known := importMapped(pass)
	defer known.export(pass)
	calls := libraryCalls(pass)
	if len(calls) == 0 {
		return nil, nil
	}
	c := &checker{
		pass:     pass,
		source:   readSource(pass),
		mapped:   known,
		silenced: silencedSpans(pass),
		reported: map[finding]bool{},
		fixed:    map[token.Pos]bool{},
	}
	for _, each := range calls {
		c.learn(each)
	}
	for _, each := range calls {
		c.checkMapping(each)
		c.checkQuery(each)
		c.checkUnit(each)
	}
	return nil, nil
}

func libraryCalls(pass *analysis.Pass) []*call {
	var calls []*call
	for _, file := range pass.Files {
		for node := range ast.Preorder(file) {
			found := libraryCall(pass.TypesInfo, node)
			if found != nil {
				calls = append(calls, found)
			}
		}
	}
	return calls
}
