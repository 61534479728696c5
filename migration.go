package granary

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/drift"
	"github.com/granary-go/granary/internal/schemas/migration"
)

// A MigrationFormat names the tool that is to run a migration.
type MigrationFormat string

// The formats.
const (
	Goose         MigrationFormat = "goose"          // 00001_name.sql
	GolangMigrate MigrationFormat = "golang-migrate" // 000001_name.up.sql and 000001_name.down.sql
)

var migrationTools = map[MigrationFormat]migration.Tool{Goose: migration.Goose{}, GolangMigrate: migration.Migrate{}}

// WriteMigration writes what [DB.MigrationSQL] finds as the next migration in dir, which it creates
// if need be, and returns the paths of the files. The name is made of ASCII letters, digits, _ and -.
// It only reads the database, and never overwrites a file.
//
// Down drops what Up has added. It fails before it changes anything if that would lose
// data: a row of a new table, or a value in a new column other than the constant that Up gave it.
//
// If nothing is missing, it writes nothing and returns nil. If all that differs must be mended by
// hand, it writes nothing and returns a [*SchemaError]. It also refuses to follow a migration
// that has not been applied, which the new one could repeat.
func (db *DB) WriteMigration(ctx context.Context, dir, name string, format MigrationFormat) ([]string, error) {
	const op = "write migration"
	tool := migrationTools[format]
	if tool == nil {
		return nil, fault.Op(op, fmt.Errorf("the format %q is not known; use granary.Goose or granary.GolangMigrate", format))
	}
	if len(db.core().Stores()) == 0 {
		return nil, fault.Op(op, errors.New("there is nothing to compare; make the repositories first"))
	}
	if err := migration.CheckName(name); err != nil {
		return nil, fault.Op(op, err)
	}
	directory, err := migration.Read(dir, tool)
	if err != nil {
		return nil, fault.Op(op, err)
	}
	problems, err := db.core().Drift(ctx)
	if err != nil || len(problems) == 0 {
		return nil, fault.Op(op, err)
	}
	hasFix := func(p drift.Problem) bool { return p.Fix != nil }
	if !slices.ContainsFunc(problems, hasFix) {
		return nil, schemaErrorOf(problems)
	}
	changes := changesOf(problems)
	if err := directory.CheckApplied(ctx, db.core().Units.Pool, changes); err != nil {
		return nil, fault.Op(op, err)
	}
	paths, err := directory.Write(name, changes, time.Now())
	return paths, fault.Op(op, err)
}
