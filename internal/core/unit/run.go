package unit

import (
	"context"
	"database/sql"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/sql/backend"
)

// This file sends a unit's statements.

// Run sends a batch. A failure within the transaction dooms the unit.
func (u *Unit) Run(ctx context.Context, b *backend.Batch) error {
	if u.begun || u.needsTransaction(b) {
		u.prepend(b)
	}
	err := u.noteFailure(u.send(ctx, b))
	u.done = err == nil && b.Commit
	return err
}

// needsTransaction is false only for a plain read under read committed.
func (u *Unit) needsTransaction(b *backend.Batch) bool {
	locks := b.Read != nil && b.Read.Locked
	return len(b.Steps) > 0 || b.Raw != nil || locks || u.opts.Isolation != sql.LevelDefault
}

// prepend has a batch begin the transaction, and bring its savepoints up to date.
func (u *Unit) prepend(b *backend.Batch) {
	if !u.begun {
		b.Begin = &u.opts
		u.begun = true
	}
	b.Savepoints = u.pending
	u.pending = nil
}

// send runs a batch, and if it commits keeps the shared cache right.
func (u *Unit) send(ctx context.Context, b *backend.Batch) error {
	if !b.Commit {
		return u.session.Run(ctx, b)
	}
	return u.manager.Commit(ctx, u.session, &u.Journal, b)
}

func (u *Unit) noteFailure(err error) error {
	if err != nil && u.begun {
		u.Doom(err)
	}
	return err
}

// Relate reads what names stand for.
func (u *Unit) Relate(ctx context.Context, names []catalog.Name) (catalog.Relations, error) {
	relations, err := u.primary.Relate(ctx, names)
	return relations, u.noteFailure(err)
}

// Describe reads the catalog.
func (u *Unit) Describe(ctx context.Context, tables []catalog.Name) (catalog.Catalog, error) {
	cat, err := u.primary.Describe(ctx, tables)
	return cat, u.noteFailure(err)
}
