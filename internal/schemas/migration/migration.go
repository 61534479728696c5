// Package migration turns the steps that mend a schema into the files of a migration tool.
package migration

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/schema"
)

// A Change mends one difference, or describes it if it has no steps.
type Change struct {
	Steps       []schema.Step
	Description string
}

const (
	gooseUp   = "-- +goose Up\n"
	gooseDown = "-- +goose Down\n"
)

// Script returns a file that any tool can run, and none can undo. It is "" for no changes.
func Script(changes []Change) string {
	if len(changes) == 0 {
		return ""
	}
	do := func(step schema.Step) []string { return []string{step.Do} }
	return gooseUp + forward(changes, do, gooseStatement)
}

func undoable(step schema.Step) []string {
	if step.Undoable != nil {
		return step.Undoable
	}
	return []string{step.Do}
}

// forward returns a paragraph for each change, and one for the steps that come last.
func forward(changes []Change, do func(schema.Step) []string, end func(string) string) string {
	var text, last strings.Builder
	for _, change := range changes {
		text.WriteString("\n")
		if change.Steps == nil {
			text.WriteString("-- By hand: " + inComment.Replace(change.Description) + ".\n")
		}
		for _, step := range change.Steps {
			if step.Last {
				last.WriteString(joined(do(step), end))
			} else {
				text.WriteString(joined(do(step), end))
			}
		}
	}
	if last.Len() > 0 {
		text.WriteString("\n" + last.String())
	}
	return text.String()
}

var inComment = strings.NewReplacer("\n", " ", "\r", " ", "+goose", "+ goose")

// backward has all the guards first, since not every engine can roll back a change of the schema.
func backward(changes []Change, end func(string) string) string {
	var guards, undo []string
	for _, step := range slices.Backward(stepsOf(changes)) {
		guards = append(guards, step.Guard...)
		undo = append(undo, step.Undo...)
	}
	text := "\n" + joined(undo, end)
	if guards == nil {
		return text
	}
	return "\n-- These checks fail if data would be lost. To drop it all the same, delete them.\n" + joined(guards, end) + text
}

func stepsOf(changes []Change) (steps []schema.Step) {
	for _, change := range changes {
		steps = append(steps, change.Steps...)
	}
	return steps
}

func joined(statements []string, end func(string) string) string {
	var b strings.Builder
	for _, statement := range statements {
		b.WriteString(end(statement))
	}
	return b.String()
}

func plainStatement(statement string) string { return statement + ";\n" }

// gooseStatement marks the bounds of a statement whose end goose could mistake.
func gooseStatement(statement string) string {
	if strings.Contains(statement, ";") || strings.Contains(statement, "--") {
		return "-- +goose StatementBegin\n" + plainStatement(statement) + "-- +goose StatementEnd\n"
	}
	return plainStatement(statement)
}
