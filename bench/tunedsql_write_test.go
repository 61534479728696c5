package bench

import (
	"context"
	"database/sql"
	"strings"
	"sync"
	"testing"
)

// A writer saves for tunedSQL. Each call is a transaction of its own.
type writer interface {
	update(ctx context.Context, o *Order, changed *Item) error // errConflict if o is stale
	insert(ctx context.Context, o *Order) error
}

// inOneStatement takes one round trip for each write. It needs MariaDB, which can
// prepare a block of statements.
type inOneStatement struct {
	updateBoth *sql.Stmt
	blocks     *statementCache[rowCounts]
}

func newInOneStatement(tb testing.TB, pool *sql.DB) writer {
	return inOneStatement{
		updateBoth: prepare(tb, pool, `UPDATE purchases o STRAIGHT_JOIN items i
			SET o.total = ?, o.version = o.version + 1, i.quantity = ?
			WHERE o.id = ? AND o.version = ? AND i.id = ?`),
		blocks: &statementCache[rowCounts]{pool: pool, text: insertBlock},
	}
}

func insertBlock(counts rowCounts) string {
	var block strings.Builder
	block.WriteString("BEGIN NOT ATOMIC ")
	block.WriteString("DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN ROLLBACK; RESIGNAL; END; ")
	block.WriteString("START TRANSACTION; ")
	for _, rows := range counts {
		if rows.count > 0 {
			block.WriteString(rows.insert() + "; ")
		}
	}
	block.WriteString("COMMIT; END")
	return block.String()
}

func (w inOneStatement) update(ctx context.Context, o *Order, changed *Item) error {
	result, err := w.updateBoth.ExecContext(ctx, o.Total, changed.Quantity, o.ID, o.Version, changed.ID)
	if err != nil {
		return err
	}
	return checkMatched(result)
}

func (w inOneStatement) insert(ctx context.Context, o *Order) error {
	counts := rowCountsOf(o)
	block, err := w.blocks.get(ctx, counts)
	if err != nil {
		return err
	}
	_, err = block.ExecContext(ctx, cellsOf(o, counts)...)
	return err
}

// inTransaction runs a statement for each table. On SQLite, the pool's address makes it
// begin with BEGIN IMMEDIATE.
type inTransaction struct {
	pool       *sql.DB
	updateRoot *sql.Stmt
	updateItem *sql.Stmt
	inserts    *statementCache[rowCount]
}

func newInTransaction(tb testing.TB, pool *sql.DB) writer {
	return inTransaction{
		pool:       pool,
		updateRoot: prepare(tb, pool, "UPDATE purchases SET total = ?, version = version + 1 WHERE id = ? AND version = ?"),
		updateItem: prepare(tb, pool, "UPDATE items SET quantity = ? WHERE id = ?"),
		inserts:    &statementCache[rowCount]{pool: pool, text: rowCount.insert},
	}
}

// transact lets ctx cancel the transaction but not each statement, for which SQLite's
// driver would have to watch it.
func (w inTransaction) transact(ctx context.Context, work func(context.Context, *sql.Tx) error) error {
	tx, err := w.pool.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := work(context.WithoutCancel(ctx), tx); err != nil {
		_ = tx.Rollback() // the first error is the one that matters
		return err
	}
	return tx.Commit()
}

func (w inTransaction) update(ctx context.Context, o *Order, changed *Item) error {
	return w.transact(ctx, func(ctx context.Context, tx *sql.Tx) error {
		result, err := tx.StmtContext(ctx, w.updateRoot).ExecContext(ctx, o.Total, o.ID, o.Version)
		if err != nil {
			return err
		}
		if err := checkMatched(result); err != nil {
			return err
		}
		_, err = tx.StmtContext(ctx, w.updateItem).ExecContext(ctx, changed.Quantity, changed.ID)
		return err
	})
}

func (w inTransaction) insert(ctx context.Context, o *Order) error {
	type step struct {
		statement *sql.Stmt
		cells     []any
	}
	counts := rowCountsOf(o)
	cells := cellsOf(o, counts)
	steps := make([]step, 0, len(counts))
	for _, rows := range counts {
		if rows.count == 0 {
			continue
		}
		statement, err := w.inserts.get(ctx, rows)
		if err != nil {
			return err
		}
		steps = append(steps, step{statement, cells[:rows.cells()]})
		cells = cells[rows.cells():]
	}
	return w.transact(ctx, func(ctx context.Context, tx *sql.Tx) error {
		for _, s := range steps {
			if _, err := tx.StmtContext(ctx, s.statement).ExecContext(ctx, s.cells...); err != nil {
				return err
			}
		}
		return nil
	})
}

// queued lets one caller write at a time. Left to SQLite, the others would sleep and retry.
type queued struct {
	turn   sync.Mutex
	writer writer
}

func (q *queued) update(ctx context.Context, o *Order, changed *Item) error {
	q.turn.Lock()
	defer q.turn.Unlock()
	return q.writer.update(ctx, o, changed)
}

func (q *queued) insert(ctx context.Context, o *Order) error {
	q.turn.Lock()
	defer q.turn.Unlock()
	return q.writer.insert(ctx, o)
}

func checkMatched(result sql.Result) error {
	matched, err := result.RowsAffected()
	if err != nil {
		return err
	}
	if matched == 0 {
		return errConflict
	}
	return nil
}
