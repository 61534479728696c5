package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"strings"

	driver "modernc.org/sqlite"
	lib "modernc.org/sqlite/lib"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

type engine struct {
	immediate bool // the driver begins its transactions with the write lock
}

// Begin takes the write lock at once. A transaction that took it later, after a
// read, could fail with SQLITE_BUSY without waiting. Even a write can read first, if a trigger
// uses a virtual table. All are serializable.
func (e engine) Begin(ctx context.Context, db *sql.DB, opts sql.TxOptions) (*sql.Tx, int, error) {
	tx, err := db.BeginTx(ctx, &sql.TxOptions{ReadOnly: opts.ReadOnly})
	if err == nil && !e.immediate && !opts.ReadOnly {
		_, err = tx.ExecContext(ctx, "ROLLBACK; BEGIN IMMEDIATE")
	}
	return tx, 0, err
}

// Param spells a time itself, so that the driver's settings do not matter.
func (engine) Param(_ *catalog.Type, v value.Value) (string, any) {
	if v.Kind() == value.KindTime {
		return "?", v.AsText()
	}
	return "?", v.Driver()
}

// Slot lets all columns share positions. The unary plus takes away a column's
// affinity and its declared type, by which the driver would parse text as a time.
func (engine) Slot(*catalog.Type) (group, prefix string) { return "", "+" }

func (engine) Cell(src any) (value.Value, error) { return value.FromDriver(src) }

func (engine) Stored(_ *catalog.Type, cell value.Value) value.Value { return cell }

func (engine) Result(typeName string, cell value.Value) value.Value {
	if typeName != "DATE" {
		return cell
	}
	if at, err := cell.AsTime(); err == nil && cell.Kind() == value.KindTime && value.StartsDay(at) {
		return value.Day(at)
	}
	return cell
}

func (engine) Kind(err error) error {
	e, ok := errors.AsType[*driver.Error](err)
	if !ok {
		return nil
	}
	switch code := e.Code(); {
	case code == lib.SQLITE_CONSTRAINT_UNIQUE, code == lib.SQLITE_CONSTRAINT_PRIMARYKEY, code == lib.SQLITE_CONSTRAINT_ROWID:
		return fault.ErrDuplicate
	case code == lib.SQLITE_CONSTRAINT_DATATYPE, code == lib.SQLITE_MISMATCH, code == lib.SQLITE_TOOBIG:
		return fault.ErrInvalid
	case code&0xff == lib.SQLITE_CONSTRAINT:
		return fault.ErrConstraint
	case code&0xff == lib.SQLITE_READONLY:
		return fault.ErrReadOnly
	case code == lib.SQLITE_BUSY_SNAPSHOT:
		return fault.ErrConflict
	case code == lib.SQLITE_ERROR:
		for _, phrase := range []string{"no such table", "no such column", "has no column named"} {
			if strings.Contains(e.Error(), phrase) {
				return fault.ErrSchema
			}
		}
	}
	return nil
}

// Violated reads "UNIQUE constraint failed: t.a, t.b (2067)", and the like for NOT NULL. A check,
// and an index on an expression, have a name there. A foreign key has nothing.
func (engine) Violated(err error) (table, name string, columns []string) {
	e, ok := errors.AsType[*driver.Error](err)
	if !ok {
		return "", "", nil
	}
	message := strings.TrimPrefix(e.Error(), "constraint failed: ")
	_, list, ok := strings.Cut(message, " constraint failed: ")
	if !ok || e.Code() == lib.SQLITE_CONSTRAINT_TRIGGER {
		return "", "", nil
	}
	if code := strings.LastIndex(list, " ("); code >= 0 {
		list = list[:code]
	}
	if index, ok := strings.CutPrefix(list, "index '"); ok {
		return "", strings.TrimSuffix(index, "'"), nil
	}
	if e.Code() == lib.SQLITE_CONSTRAINT_CHECK {
		return "", list, nil
	}
	for qualified := range strings.SplitSeq(list, ", ") {
		dot := strings.LastIndexByte(qualified, '.')
		table = qualified[:max(dot, 0)]
		columns = append(columns, qualified[dot+1:])
	}
	return table, "", columns
}

// MayHaveCommitted is true if the disk failed, or if the context ended: the driver
// reports that even for a statement that ran to its end. After any other error it
// has rolled back.
func (engine) MayHaveCommitted(err error) bool {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return true
	}
	e, ok := errors.AsType[*driver.Error](err)
	return ok && e.Code()&0xff == lib.SQLITE_IOERR
}
