package dbtest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Failure returns what check reports through Errorf, without failing the test.
func Failure(t testing.TB, check func(testing.TB)) string {
	spy := &spy{TB: t}
	check(spy)
	return spy.said
}

type spy struct {
	testing.TB
	said string
}

func (s *spy) Errorf(format string, args ...any) { s.said += fmt.Sprintf(format, args...) }

// Mentions fails the test unless text has each phrase in it.
func Mentions(t testing.TB, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is missing from:\n%s", phrase, text)
		}
	}
}

// Line returns "path:line" for the first line of a source file that has mark in it.
func Line(t testing.TB, file, mark string) string {
	t.Helper()
	path, err := filepath.Abs(file)
	Must(t, err)
	source, err := os.ReadFile(path)
	Must(t, err)
	before, _, ok := strings.Cut(string(source), mark)
	if !ok {
		t.Fatalf("%s has no %q", file, mark)
	}
	return fmt.Sprintf("%s:%d", filepath.ToSlash(path), 1+strings.Count(before, "\n"))
}
