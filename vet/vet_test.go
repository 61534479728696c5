package vet_test

import (
	"path/filepath"
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/granary-go/granary/vet"
)

// The packages in testdata are loaded within this module, so they use the real library.
func TestReportsAndTheirFixes(t *testing.T) {
	module, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	analysistest.RunWithSuggestedFixes(t, module, vet.Analyzer,
		"./vet/testdata/queries", "./vet/testdata/options", "./vet/testdata/unseen", "./vet/testdata/units",
		"./vet/testdata/wrapped")
}
