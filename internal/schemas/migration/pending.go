package migration

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file finds the migrations that a database has not had.

// CheckApplied fails if the tool's table lacks one of d's migrations. That table may be missing,
// or have another name, and so it also fails if a migration already makes one of the changes.
func (d *Directory) CheckApplied(ctx context.Context, pool backend.Pool, changes []Change) error {
	isApplied, err := d.tool.applied(ctx, pool)
	if err != nil {
		return err
	}
	for _, e := range d.entries {
		if isApplied != nil && !isApplied(e.version) {
			return fmt.Errorf("%s has not been applied to this database; apply it or delete it first", filepath.Join(d.path, e.name))
		}
	}
	return d.checkNotRepeated(stepsOf(changes))
}

// readLog visits a table's rows in the order of the first of some columns, if it has them all.
func readLog(ctx context.Context, pool backend.Pool, table string, columns []string, visit func([]value.Value) error) (exists bool, err error) {
	name := catalog.Name{Table: table}
	described, err := pool.Session().Describe(ctx, []catalog.Name{name})
	if err != nil || described[name] == nil {
		return false, err
	}
	isMissing := func(column string) bool { return described[name].Column(column) == nil }
	if slices.ContainsFunc(columns, isMissing) {
		return false, nil
	}
	query := fmt.Sprintf("SELECT %s FROM %s ORDER BY 1", strings.Join(columns, ", "), table)
	return true, pool.Session().Run(ctx, &backend.Batch{Raw: &backend.Raw{SQL: query, Row: visit, Housekeeping: true}})
}

func (d *Directory) checkNotRepeated(steps []schema.Step) error {
	steps = slices.DeleteFunc(steps, func(step schema.Step) bool { return step.Name == "" })
	makers := make([]*entry, len(steps))
	for _, e := range d.entries {
		text, err := os.ReadFile(filepath.Join(d.path, e.name))
		if err != nil {
			return err
		}
		up, down := d.tool.split(file{e.name, string(text)})
		up = commentLine.ReplaceAllString(up, "")
		for i, step := range steps {
			switch {
			case makes(up, down, step):
				makers[i] = &e
			case makers[i] != nil && mayRemove(up, step):
				makers[i] = nil
			}
		}
	}
	for i, e := range makers {
		if e != nil {
			return fmt.Errorf("%s already adds %q, which this database lacks; apply it or delete it first", filepath.Join(d.path, e.name), steps[i].Name)
		}
	}
	return nil
}

var (
	commentLine  = regexp.MustCompile(`(?m)^\s*--.*$`)
	removal      = regexp.MustCompile(`(?i)\b(DROP|RENAME|CHANGE)\b`)
	tableRemoval = regexp.MustCompile(`(?i)\b(DROP\s+TABLE|RENAME\s+(TABLE|TO))\b`)
)

// makes also goes by how a step is undone, which stays the same when a definition changes.
func makes(up, down string, step schema.Step) bool {
	return strings.Contains(up, step.Do+";") || strings.Contains(down, step.Undo[0]+";")
}

// mayRemove reports whether a statement drops or renames what a step makes, or its table.
func mayRemove(up string, step schema.Step) bool {
	for statement := range strings.SplitSeq(up, ";") {
		dropsTable := tableRemoval.MatchString(statement) && mentions(statement, step.Table)
		dropsIt := removal.MatchString(statement) && mentions(statement, step.Name)
		if dropsTable || dropsIt {
			return true
		}
	}
	return false
}

func mentions(statement, name string) bool {
	word, err := regexp.Compile(`(?i)(^|\W)` + regexp.QuoteMeta(name) + `($|\W)`)
	return err == nil && word.MatchString(statement)
}
