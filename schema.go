package granary

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/drift"
	"github.com/granary-go/granary/internal/schemas/migration"
	"github.com/granary-go/granary/internal/schemas/schema"
)

// CreateTables creates the tables of the repositories made so far, with their
// keys, foreign keys and indexes. A table that exists is left as it is. It is
// meant for a first try and for tests; a real schema comes from migrations.
func (db *DB) CreateTables(ctx context.Context) error {
	return fault.Op("create tables", db.core().CreateTables(ctx))
}

// CheckSchema compares the tables with the mappings of the repositories made so far.
// If they have drifted apart, the error is a [*SchemaError]. It only reads.
func (db *DB) CheckSchema(ctx context.Context) error {
	if len(db.core().Stores()) == 0 {
		return fault.Op("check schema", errors.New("there is nothing to check; make the repositories first"))
	}
	problems, err := db.core().Drift(ctx)
	if err != nil || len(problems) == 0 {
		return fault.Op("check schema", err)
	}
	return schemaErrorOf(problems)
}

func schemaErrorOf(problems []drift.Problem) *SchemaError {
	e := &SchemaError{}
	for _, p := range problems {
		e.Drifts = append(e.Drifts, driftOf(p))
	}
	return e
}

// SchemaSQL returns the statements that create the tables of the repositories made
// so far, as a file for goose, golang-migrate or the engine's own shell.
func (db *DB) SchemaSQL() string {
	return script(drift.Find(db.core().Units.Pool.Dialect(), db.core().Tables(), nil))
}

// MigrationSQL is [DB.SchemaSQL] for only the tables, columns, indexes and declared foreign
// keys that the database lacks. It is "" if [DB.CheckSchema] finds nothing. Rows that are there get
// a new column's default, or else what loads as the zero value. A column for which no value can be
// right, and any difference whose mending could lose data, is only described in a comment.
func (db *DB) MigrationSQL(ctx context.Context) (string, error) {
	problems, err := db.core().Drift(ctx)
	return script(problems), fault.Op("check schema", err)
}

func script(problems []drift.Problem) string { return migration.Script(changesOf(problems)) }

func changesOf(problems []drift.Problem) []migration.Change {
	changes := make([]migration.Change, len(problems))
	for i, p := range problems {
		changes[i] = migration.Change{Steps: p.Fix, Description: driftOf(p).String()}
	}
	return changes
}

// Diagram returns a Mermaid flowchart of the repositories made so far: a box for each
// aggregate, with its tables, and a dotted arrow for each lazy.Ref.
func (db *DB) Diagram() string { return schema.Diagram(db.core().Models()) }

// A SchemaError lists how the tables differ from the mappings. It is an [ErrSchema].
type SchemaError struct {
	Drifts []Drift
}

func (e *SchemaError) Error() string {
	var b strings.Builder
	b.WriteString("granary: the schema does not fit the mappings:")
	for _, d := range e.Drifts {
		b.WriteString("\n\t" + d.String())
	}
	return b.String()
}

// Unwrap returns [ErrSchema].
func (e *SchemaError) Unwrap() error { return ErrSchema }

// A Drift is one difference between a table and its mapping.
type Drift struct {
	Kind    DriftKind
	Table   string
	Columns []string
	Detail  string // for people; it may be empty
}

func driftOf(p drift.Problem) Drift {
	return Drift{DriftKind(p.Kind), p.Table.String(), p.Columns, p.Detail}
}

func (d Drift) String() string {
	text := fmt.Sprintf("%s: %q", d.Kind, d.Table)
	for i, column := range d.Columns {
		text += []string{".", ", "}[min(i, 1)] + strconv.Quote(column)
	}
	if d.Detail != "" {
		text += ": " + d.Detail
	}
	return text
}

// DriftKind classes a [Drift]. Later releases may add kinds.
type DriftKind string

// The kinds of drift. An UnfilledColumn is one that an insert needs and no field has. A
// WrongIndex is a unique one that covers the rows which mapping.SoftDelete has marked.
const (
	MissingTable      DriftKind = "missing table"
	MissingColumn     DriftKind = "missing column"
	MissingIndex      DriftKind = "missing index"
	MissingForeignKey DriftKind = "missing foreign key"
	WrongIndex        DriftKind = "wrong index"
	WrongType         DriftKind = "wrong type"
	WrongNullability  DriftKind = "wrong nullability"
	UnfilledColumn    DriftKind = "unfilled column"
)
