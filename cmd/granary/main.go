// Granary reads the catalog of a PostgreSQL, MySQL or SQLite database, to write Go for
// its tables or to find faults in them. It never writes to the database. It also checks
// the Go code that uses Granary.
//
//	granary import --url shop.db --out internal/shop
//	granary doctor --url postgres://localhost/shop --json
//	granary vet ./...
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"

	"github.com/alecthomas/kong"
	"golang.org/x/tools/go/analysis/unitchecker"

	"github.com/granary-go/granary/vet"
)

const description = `Read a database's catalog, to write Go for it or to find faults in it. The database is never written to. Or check the Go code that uses Granary.

Examples:

	granary import --url shop.db --out internal/shop
	granary import --root payment --owner address=customer --refs --dry-run
	granary doctor --url 'user:password@tcp(localhost:3306)/shop' --json
	granary vet ./...

The exit code is 0 for success, 1 if doctor or vet has findings, and 2 for an error.`

type cli struct {
	URL     string           `help:"A postgres://, mysql://, sqlite: or jdbc: URL, a MySQL DSN or a SQLite file. The last resort is DATABASE_URL." env:"GRANARY_URL" placeholder:"URL"`
	Schema  string           `help:"The schema to read, if not the connection's own." placeholder:"NAME"`
	Version kong.VersionFlag `help:"Print the version."`

	Import importCommand `cmd:"" help:"Write structs and mappings for the tables."`
	Doctor doctorCommand `cmd:"" help:"List foreign keys with no index, duplicate indexes, tables with no key, and unique indexes that spare the live rows."`
	Vet    vetCommand    `cmd:"" help:"Check field names, their types and contexts in Go code. It needs no database."`
}

// A console is where a command writes.
type console struct {
	out, errors io.Writer
	terminal    bool // errors goes to one
}

var errFindings = errors.New("there are findings")

func main() {
	if isVetTool(os.Args[1:]) {
		unitchecker.Main(vet.Analyzer) // it exits
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	info, err := os.Stderr.Stat()
	code := run(ctx, os.Args[1:], console{os.Stdout, os.Stderr, err == nil && info.Mode()&os.ModeCharDevice != 0})
	stop()
	os.Exit(code)
}

func run(ctx context.Context, args []string, to console) int {
	var c cli
	answered := false // with the help or the version
	parser := kong.Must(&c, kong.Name("granary"), kong.Description(description), kong.Vars{"version": version()},
		kong.Writers(to.out, to.errors), kong.Exit(func(int) { answered = true }))
	if len(args) == 0 {
		args = []string{"--help"}
	}
	parsed, err := parser.Parse(args)
	if answered {
		return 0
	}
	if err == nil {
		err = c.execute(ctx, parsed, to)
	}
	switch {
	case errors.Is(err, errFindings):
		return 1
	case err != nil:
		_, _ = fmt.Fprintln(to.errors, "granary:", conceal(err.Error(), append(args, c.URL)))
		return 2
	}
	return 0
}

// execute runs the chosen command. All but vet are about a database.
func (c *cli) execute(ctx context.Context, parsed *kong.Context, to console) error {
	if parsed.Selected().Name == "vet" {
		return c.Vet.check(ctx, to)
	}
	found, err := read(ctx, c.URL, c.Schema, to)
	if err != nil {
		return err
	}
	return parsed.Run(found, to)
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return "granary " + info.Main.Version
	}
	return "granary (devel)"
}
