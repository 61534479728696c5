package mysql

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"time"

	gomysql "github.com/go-sql-driver/mysql"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/sql/backend"
)

type engine struct {
	mariaDB        bool
	likeMySQL      bool           // it is MySQL, or a test treats MariaDB as if it were
	keysEveryTable bool           // the server may refuse a table without a primary key
	ignoresIndexes bool           // it is a MariaDB that has IGNORED
	readCommitted  bool           // every session has it as its default
	speaksUTF8     bool           // the server takes the client's text for UTF-8
	zone           *time.Location // of the wall clock in a DATETIME
}

// skippingMariaDB is the first that has SKIP LOCKED, and indexes that are IGNORED.
var skippingMariaDB = backend.Oldest{Server: "MariaDB", Version: "10.6"}

func (e *engine) oldest() backend.Oldest {
	if e.mariaDB {
		return backend.Oldest{Server: "MariaDB", Version: "10.5"}
	}
	return backend.Oldest{Server: "MySQL", Version: "8.0.17"}
}

func (e *engine) Begin(ctx context.Context, db *sql.DB, opts sql.TxOptions) (tx *sql.Tx, setup int, err error) {
	if opts.Isolation == sql.LevelDefault && !e.readCommitted {
		opts.Isolation = sql.LevelReadCommitted
	}
	if opts.Isolation != sql.LevelDefault {
		setup = 1 // the driver sends SET TRANSACTION first
	}
	tx, err = db.BeginTx(ctx, &opts)
	return tx, setup, err
}

func (e *engine) Kind(err error) error {
	server, ok := errors.AsType[*gomysql.MySQLError](err)
	if !ok {
		return nil
	}
	switch server.Number {
	case 1022, 1062, 1586:
		return fault.ErrDuplicate
	case 1213, 1020: // deadlock; a row changed since the snapshot
		return fault.ErrConflict
	case 1364, 3819, 4025: // a required column has no value; CHECK on MySQL and on MariaDB
		return fault.ErrConstraint
	case 1290, 1792, 1836:
		return fault.ErrReadOnly
	case 1265, 1366, 3140: // not in the ENUM; wrong for the type or character set; not JSON
		return fault.ErrInvalid
	case 1267, 1270, 1271, 3854, 3988: // text that cannot be converted to the character set that it meets
		return fault.ErrInvalid
	case 1054, 1146:
		return fault.ErrSchema
	}
	switch string(server.SQLState[:2]) {
	case "23":
		return fault.ErrConstraint
	case "22":
		return fault.ErrInvalid
	}
	return nil
}

func (e *engine) MayHaveCommitted(err error) bool {
	if server, ok := errors.AsType[*gomysql.MySQLError](err); ok {
		const duringCommit, killed = 1180, 1927
		return string(server.SQLState[:2]) == "08" || server.Number == duringCommit || server.Number == killed
	}
	return !errors.Is(err, driver.ErrBadConn) // the driver's word that nothing was sent
}
