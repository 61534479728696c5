package migration

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// A Tool runs migrations.
type Tool interface {
	// owns reports whether a file that starts with a number is in the tool's format.
	owns(file string) bool

	// first returns the number of a directory's first migration.
	first() string

	// check fails if the tool would not send a statement as it is.
	check(statement string) error

	// files returns those of one migration, the one with its Up first.
	files(stem string, changes []Change) []file

	// split returns the two directions in a file's text.
	split(f file) (up, down string)

	// applied reads the tool's table. It returns nil if there is none under the usual name.
	applied(context.Context, backend.Pool) (func(version uint64) bool, error)
}

type file struct{ name, text string }

var directed = regexp.MustCompile(`\.(up|down)\.[^.]+$`)

// Goose is github.com/pressly/goose.
type Goose struct{}

func (Goose) owns(file string) bool { return !directed.MatchString(file) }

func (Goose) first() string { return "00001" }

// misread matches what goose takes for an annotation or the end of a line, even between quotes.
var misread = regexp.MustCompile(`\n\s*--.*\+goose|\r\n`)

func (Goose) check(statement string) error {
	if found := misread.FindString(statement); found != "" {
		return fmt.Errorf("goose would misread %q in %q; write that name or default without the line break", found, statement)
	}
	return nil
}

func (Goose) files(stem string, changes []Change) []file {
	up := gooseUp + forward(changes, undoable, gooseStatement)
	down := gooseDown + backward(changes, gooseStatement)
	return []file{{stem + ".sql", up + "\n" + down}}
}

var downAnnotation = regexp.MustCompile(`(?im)^--\s*\+goose\s+down`)

func (Goose) split(f file) (up, down string) {
	at := downAnnotation.FindStringIndex(f.text)
	if at == nil {
		return f.text, ""
	}
	return f.text[:at[0]], f.text[at[0]:]
}

func (Goose) applied(ctx context.Context, pool backend.Pool) (func(uint64) bool, error) {
	versions := map[uint64]bool{}
	exists, err := readLog(ctx, pool, "goose_db_version", []string{"id", "version_id", "is_applied"}, func(row []value.Value) error {
		version, err := row[1].AsUint()
		if err != nil {
			return err
		}
		versions[version], err = row[2].AsBool()
		return err
	})
	if !exists {
		return nil, err
	}
	return func(version uint64) bool { return versions[version] }, err
}

// Migrate is github.com/golang-migrate/migrate.
type Migrate struct{}

func (Migrate) owns(file string) bool { return directed.MatchString(file) }

func (Migrate) first() string { return "000001" }

func (Migrate) check(string) error { return nil }

// files leaves the transaction to the tool, which refuses a BEGIN on SQLite. Descriptions come
// first, since what follows the last semicolon would be sent as a statement.
func (Migrate) files(stem string, changes []Change) []file {
	var described, mended []Change
	for _, change := range changes {
		if change.Steps == nil {
			described = append(described, change)
		} else {
			mended = append(mended, change)
		}
	}
	return []file{
		{stem + ".up.sql", strings.TrimPrefix(forward(append(described, mended...), undoable, plainStatement), "\n")},
		{stem + ".down.sql", strings.TrimPrefix(backward(changes, plainStatement), "\n")},
	}
}

func (Migrate) split(f file) (up, down string) {
	if strings.HasSuffix(f.name, ".down.sql") {
		return "", f.text
	}
	return f.text, ""
}

func (Migrate) applied(ctx context.Context, pool backend.Pool) (func(uint64) bool, error) {
	var finished int64
	exists, err := readLog(ctx, pool, "schema_migrations", []string{"version", "dirty"}, func(row []value.Value) error {
		version, err := row[0].AsInt()
		if err != nil {
			return err
		}
		dirty, err := row[1].AsBool()
		finished = version
		if dirty {
			finished--
		}
		return err
	})
	if !exists {
		return nil, err
	}
	return func(version uint64) bool { return version <= uint64(max(finished, 0)) }, err
}
