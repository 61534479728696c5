package backend

import (
	"context"
	"errors"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/schema"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// None is the Pool, and the Session, where there is no database.
type None struct{}

var errNone = errors.New("the DB has no database; give the repository a Store, or open a backend that has one")

// Session implements Pool.
func (None) Session() Session { return None{} }

// Join implements Pool.
func (None) Join(any, bool) (Session, error) { return nil, errNone }

// Capacity implements Pool.
func (None) Capacity() int { return 0 }

// Credit implements Pool.
func (None) Credit(context.Context, *Batch, Statement) {}

// Dialect implements Pool.
func (None) Dialect() schema.Dialect { return schema.Dialect{} }

// Syntax implements Pool.
func (None) Syntax() sqltext.Syntax { return sqltext.Unknown }

// Close implements Pool.
func (None) Close() error { return nil }

// Run implements Session.
func (None) Run(context.Context, *Batch) error { return errNone }

// Rollback implements Session.
func (None) Rollback(context.Context) {}

// Lend implements Session.
func (None) Lend(context.Context, func(any) error) error { return errNone }

// Describe implements Session.
func (None) Describe(context.Context, []catalog.Name) (catalog.Catalog, error) { return nil, errNone }

// Relate implements Session.
func (None) Relate(context.Context, []catalog.Name) (catalog.Relations, error) { return nil, errNone }

// Identify implements Session.
func (None) Identify(context.Context) (catalog.Identity, error) { return catalog.Identity{}, errNone }
