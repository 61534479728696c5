package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/checker"
	"golang.org/x/tools/go/packages"

	"github.com/granary-go/granary/vet"
)

type vetCommand struct {
	Packages []string `arg:"" optional:"" default:"." help:"The packages, as for go vet."`
	Tags     string   `help:"Build tags, separated by commas." placeholder:"TAGS"`
}

// A vetFinding is one line of the output.
type vetFinding struct {
	at      token.Position
	message string
}

// check prints the findings in the packages and their tests.
func (c *vetCommand) check(ctx context.Context, to console) error {
	loaded, err := c.load(ctx)
	if err != nil {
		return err
	}
	findings, err := analyze(loaded)
	if err != nil {
		return err
	}
	for _, f := range findings {
		f.at.Filename = shortPath(f.at.Filename)
		if _, err := fmt.Fprintf(to.out, "%s: %s\n", f.at, f.message); err != nil {
			return err
		}
	}
	if len(findings) > 0 {
		return errFindings
	}
	return nil
}

func (c *vetCommand) load(ctx context.Context) ([]*packages.Package, error) {
	config := &packages.Config{Context: ctx, Mode: packages.LoadAllSyntax, Tests: true}
	if c.Tags != "" {
		config.BuildFlags = []string{"-tags=" + c.Tags}
	}
	loaded, err := packages.Load(config, c.Packages...)
	if err != nil {
		return nil, err
	}
	if len(loaded) == 0 {
		return nil, fmt.Errorf("no packages match %s", strings.Join(c.Packages, " "))
	}
	var problems []string
	for pkg := range packages.Postorder(loaded) {
		for _, problem := range pkg.Errors {
			problems = append(problems, problem.Error())
		}
	}
	if len(problems) > 0 {
		slices.Sort(problems)
		return nil, errors.New(strings.Join(slices.Compact(problems), "\n"))
	}
	return loaded, nil
}

// analyze returns the findings in order, and each once, though a package is also part of its test.
func analyze(loaded []*packages.Package) ([]vetFinding, error) {
	graph, err := checker.Analyze([]*analysis.Analyzer{vet.Analyzer}, loaded, nil)
	if err != nil {
		return nil, err
	}
	var findings []vetFinding
	for _, action := range graph.Roots {
		if action.Err != nil {
			return nil, fmt.Errorf("%s: %w", action.Package.PkgPath, action.Err)
		}
		for _, d := range action.Diagnostics {
			findings = append(findings, vetFinding{action.Package.Fset.Position(d.Pos), d.Message})
		}
	}
	slices.SortFunc(findings, func(a, b vetFinding) int {
		return cmp.Or(cmp.Compare(a.at.Filename, b.at.Filename), cmp.Compare(a.at.Offset, b.at.Offset), cmp.Compare(a.message, b.message))
	})
	return slices.Compact(findings), nil
}

// shortPath returns a file's path from the working directory, if it is within that.
func shortPath(file string) string {
	here, err := os.Getwd()
	if err != nil {
		return file
	}
	return strings.TrimPrefix(file, here+string(filepath.Separator))
}

// isVetTool reports whether the arguments are go vet's. It asks a tool for its version and
// its flags, and then gives it flags and a file that describes a package.
func isVetTool(args []string) bool {
	if len(args) == 0 {
		return false
	}
	if args[0] == "-V=full" || args[0] == "-flags" {
		return true
	}
	return filepath.Base(args[len(args)-1]) == "vet.cfg"
}
