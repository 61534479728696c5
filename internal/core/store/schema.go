package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/drift"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/schemas/survey"
	"github.com/granary-go/granary/internal/sql/backend"
)

// Models returns the declared models of the stores that live in tables.
func (db *DB) Models() (models []*model.Model) {
	for _, s := range db.Stores() {
		if s.can.Tables {
			models = append(models, s.Declared)
		}
	}
	return models
}

// Tables returns the tables that the stores need.
func (db *DB) Tables() []*schema.Table { return schema.Of(db.Models()...) }

// Drift returns how the database differs from what the stores need.
func (db *DB) Drift(ctx context.Context) ([]drift.Problem, error) {
	if db.Units.From(ctx) != nil {
		return nil, errors.New("it does not run in a transaction; call it outside any unit")
	}
	if _, err := db.Units.Session(); err != nil {
		return nil, err
	}
	want := db.Tables()
	var names []catalog.Name
	for _, t := range want {
		names = append(names, t.Name)
		for _, r := range t.References {
			names = append(names, r.Table)
		}
	}
	have, err := survey.Some(ctx, db.Units.Pool, names)
	if err != nil {
		return nil, err
	}
	return drift.Find(db.Units.Pool.Dialect(), want, have), nil
}

// CreateTables creates those of the stores' tables that do not exist.
func (db *DB) CreateTables(ctx context.Context) error {
	problems, err := db.Drift(ctx)
	if err := cmp.Or(err, checkCreatable(problems)); err != nil {
		return err
	}
	created := false
	for _, p := range problems {
		for i := 0; i < len(p.Fix) && p.Kind == drift.MissingTable; i++ {
			if err := db.Units.Pool.Session().Run(ctx, &backend.Batch{Raw: &backend.Raw{SQL: p.Fix[i].Do}}); err != nil {
				return fmt.Errorf("table %q: %w", p.Table.String(), err)
			}
			created = true
		}
	}
	if created { // what is cached of earlier tables with these names must go
		if err := db.Invalidate(ctx, nil); !errors.Is(err, cache.ErrUnavailable) {
			return err
		}
	}
	return nil
}

// checkCreatable fails if a table that is missing cannot be created, or would have to go without a foreign key.
func checkCreatable(problems []drift.Problem) error {
	missing := map[catalog.Name]bool{}
	for _, p := range problems {
		if p.Kind == drift.MissingTable && p.Fix == nil {
			return fault.New(fault.ErrSchema, "table %q: %s", p.Table.String(), p.Detail)
		}
		if p.Kind == drift.MissingForeignKey && missing[p.Table] {
			return fault.New(fault.ErrSchema, "table %q, column %q: %s; create or map that table first", p.Table.String(), p.Columns[0], p.Detail)
		}
		missing[p.Table] = missing[p.Table] || p.Kind == drift.MissingTable
	}
	return nil
}
