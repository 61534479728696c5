package granary

import (
	"context"
	"database/sql"

	"github.com/granary-go/granary/internal/core/rawsql"
	"github.com/granary-go/granary/internal/core/unit"
)

// JoinTx runs the unit as a savepoint in the caller's transaction, which the caller
// commits or rolls back afterwards. On PostgreSQL it must be one of pgx's
// database/sql driver; for a pgx.Tx, package postgres has the same option.
//
// Granary does not see that commit. So [DB.AfterCommit] is refused, a DB with a
// shared cache refuses to write, and a later rollback does not restore the structs'
// versions, keys and events. [AdoptTx] has none of these limits.
func JoinTx(tx *sql.Tx) TxOption { return TxOption(unit.Foreign(tx, unit.Joined)) }

// AdoptTx runs the unit in the caller's transaction, and commits it or rolls it back.
// Other code may use the transaction until then. What that writes is not known, so
// the commit invalidates the whole shared cache. If Transact refuses its options, the
// transaction is still the caller's.
func AdoptTx(tx *sql.Tx) TxOption { return TxOption(unit.Foreign(tx, unit.Adopted)) }

// Lend hands the transaction of the unit in ctx to other code, such as sqlc, GORM or
// a job queue, on MySQL and SQLite. For PostgreSQL, see postgres.Lend.
//
// The function may write to the given tables, or with none to any; the caches treat
// it as raw SQL that does. It must not end or keep the transaction, nor use the unit.
// If it fails, its error is returned as it is, and the unit can only roll back.
func (db *DB) Lend(ctx context.Context, use func(*sql.Tx) error, tables ...string) error {
	return rawsql.Lend(ctx, &db.core().Raw, tables, use)
}
