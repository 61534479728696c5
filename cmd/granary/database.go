package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
	"github.com/granary-go/granary/mysql"
	"github.com/granary-go/granary/postgres"
	"github.com/granary-go/granary/sqlite"
)

// A database is what its catalog says.
type database struct {
	tables  []*survey.Table
	dialect schema.Dialect
}

var (
	postgresForm = regexp.MustCompile(`^postgres(ql)?://|(^|\s)(host|dbname|user|password)=`)
	mysqlForm    = regexp.MustCompile(`(^|@)(tcp|unix)\(|@/`)
	secret       = regexp.MustCompile(`(?s):.*@|password=`)
)

func read(ctx context.Context, address, schemaName string, to console) (_ *database, err error) {
	var backend granary.Backend
	switch {
	case address == "":
		return nil, errors.New("name the database with --url or GRANARY_URL")
	case postgresForm.MatchString(address):
		backend = postgres.URL(address)
	case mysqlForm.MatchString(address):
		backend = mysql.DSN(address)
	case strings.Contains(address, "://"):
		return nil, errors.New("the URL is of no known form; use postgres://user:password@host/database, user:password@tcp(host:3306)/database or a file's path")
	default:
		file, err := readOnly(address)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }() // nothing was written
		backend = sqlite.Pool(file)
	}
	connecting, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	db, err := granary.Open(connecting, backend)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()

	pool := store.Of(store.Handle(*db)).Units.Pool
	tables, err := survey.All(ctx, pool, schemaName, func(done, of int) {
		if to.terminal {
			_, _ = fmt.Fprintf(to.errors, "\rread %d of %d tables%s", done, of, map[bool]string{true: "\n"}[done == of])
		}
	})
	if err == nil && len(tables) == 0 {
		err = errors.New("there are no tables; check the database's name and --schema")
	}
	return &database{tables, pool.Dialect()}, err
}

func readOnly(path string) (*sql.DB, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("the SQLite file: %w", err)
	}
	abs, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	name := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(abs), "/"), RawQuery: "mode=ro&_busy_timeout=30000"}
	return sql.Open("sqlite", name.String())
}

// conceal removes from a message each argument that may hold a password.
func conceal(message string, args []string) string {
	for _, arg := range args {
		_, value, _ := strings.Cut(arg, "=")
		for _, text := range []string{arg, value} {
			if quoted := strconv.Quote(text); secret.MatchString(text) {
				forms := "(?i)" + regexp.QuoteMeta(quoted) + "|" + regexp.QuoteMeta(strings.ToValidUTF8(text, "\uFFFD"))
				message = regexp.MustCompile(forms).ReplaceAllLiteralString(message, "(the URL)")
			}
		}
	}
	return message
}
