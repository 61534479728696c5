package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/core/store"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// A database is what its catalog says.
type database struct {
	tables  []*survey.Table
	dialect schema.Dialect
}

// read says which database it reads, since that may have come from the environment.
func read(ctx context.Context, address, schemaName string, to console) (*database, error) {
	origin := ""
	if address == "" {
		address, origin = os.Getenv("DATABASE_URL"), ", from DATABASE_URL"
	}
	from, err := sourceAt(strings.TrimSpace(address))
	if err != nil {
		return nil, errors.New(conceal(err.Error(), []string{address}))
	}
	from.schema = cmp.Or(schemaName, from.schema)
	from.description += origin
	found, err := from.read(ctx, to)
	if err != nil {
		return nil, errors.New(conceal(err.Error(), []string{address}))
	}
	return found, nil
}

func (s *source) read(ctx context.Context, to console) (_ *database, err error) {
	if s.pool != nil {
		defer func() { _ = s.pool.Close() }() // nothing was written
	}
	connecting, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	db, err := granary.Open(connecting, s.backend)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()

	// Only now is it certain that no part of a password was taken for a host or a name.
	what := s.description
	if s.schema != "" {
		what = fmt.Sprintf("the schema %q of %s", s.schema, what)
	}
	fmt.Fprintln(to.errors, "Reading", what)

	pool := store.Of(store.Handle(*db)).Units.Pool
	tables, err := survey.All(ctx, pool, s.schema, to.showProgress)
	if err != nil {
		return nil, err
	}
	if len(tables) == 0 {
		return nil, errors.New("there are no tables; check the database's name and --schema")
	}
	return &database{tables, pool.Dialect()}, nil
}

func (to console) showProgress(done, of int) {
	if !to.terminal {
		return
	}
	fmt.Fprintf(to.errors, "\rread %d of %d tables", done, of)
	if done == of {
		fmt.Fprintln(to.errors)
	}
}

var secret = regexp.MustCompile(`(?is):.*@|(password|pwd)\s*=`)

// conceal removes from a message each argument that may hold a password.
func conceal(message string, args []string) string {
	for _, arg := range args {
		_, value, _ := strings.Cut(arg, "=")
		for _, text := range []string{arg, value} {
			if !secret.MatchString(text) {
				continue
			}
			forms := "(?i)" + regexp.QuoteMeta(strconv.Quote(text)) + "|" + regexp.QuoteMeta(strings.ToValidUTF8(text, "\uFFFD"))
			message = regexp.MustCompile(forms).ReplaceAllLiteralString(message, "(the URL)")
		}
	}
	return message
}
