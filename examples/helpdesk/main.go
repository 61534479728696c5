// Command helpdesk is a help desk for several tenants, served as JSON over HTTP.
// It has no authentication: a header names the tenant, and is believed.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/granary-go/granary/examples/helpdesk/api"
	"github.com/granary-go/granary/examples/helpdesk/store"
)

type config struct {
	listen   string
	watch    string
	postgres string
	sample   bool
}

func main() {
	var c config
	flag.StringVar(&c.listen, "listen", "127.0.0.1:8080", "the `address` of the API")
	flag.StringVar(&c.watch, "watch", "127.0.0.1:8081", "the loopback `address` of the page that shows each request's SQL; empty for none")
	flag.StringVar(&c.postgres, "postgres", "", "the `URL` of a PostgreSQL database, in place of a temporary SQLite file")
	flag.BoolVar(&c.sample, "sample", true, "add sample data if the database has no customers")
	flag.Parse()
	if flag.NArg() > 0 {
		fmt.Fprintf(os.Stderr, "helpdesk: unexpected argument %q; see -help\n", flag.Arg(0))
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := run(ctx, c, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "helpdesk:", err)
		os.Exit(1)
	}
}

// run serves until ctx ends, and tells out where.
func run(ctx context.Context, c config, out io.Writer) (err error) {
	if err := checkWatchAddress(c.watch); err != nil {
		return err
	}
	var database store.Database = store.Postgres(c.postgres)
	if c.postgres == "" {
		dir, err := os.MkdirTemp("", "helpdesk-")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(dir) }()
		database = store.SQLite(filepath.Join(dir, "helpdesk.db"))
	}

	st, err := store.Open(ctx, database, time.Now)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, st.Close()) }()
	if c.sample {
		if err := addSampleData(ctx, st, time.Now()); err != nil {
			return fmt.Errorf("sample data: %w", err)
		}
	}

	fmt.Fprintln(out, "There is no authentication: any caller can name any tenant in the X-Tenant header.")
	return serveAll(ctx, sites(c, api.New(st, time.Now, slog.Default())), out)
}
