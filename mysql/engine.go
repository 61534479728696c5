package mysql

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"strconv"
	"strings"
	"time"

	gomysql "github.com/go-sql-driver/mysql"

	"github.com/granary-go/granary/internal/fault"
	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

type engine struct {
	mariaDB       bool
	readCommitted bool           // every session has it as its default
	zone          *time.Location // of the wall clock in a DATETIME
}

func (e *engine) Begin(ctx context.Context, db *sql.DB, opts sql.TxOptions) (*sql.Tx, error) {
	if opts.Isolation == sql.LevelDefault && !e.readCommitted {
		opts.Isolation = sql.LevelReadCommitted
	}
	return db.BeginTx(ctx, &opts)
}

func (e *engine) Param(t *catalog.Type, v value.Value) (string, any) {
	switch {
	case t != nil && t.Class == catalog.Decimal: // MySQL would compare a string as a float
		_, fraction, _ := strings.Cut(v.Str(), ".")
		return "CAST(? AS DECIMAL(65," + strconv.Itoa(max(t.Scale, min(len(fraction), 30))) + "))", v.Driver()
	case t != nil && t.Class == catalog.Int && v.IsStr():
		n, _ := v.AsUint()
		return "?", n
	case v.Kind() != value.KindTime:
		return "?", v.Driver()
	}
	// The driver would send the zero time as 0000-00-00, which servers refuse.
	at, _ := v.AsTime()
	if !at.IsZero() && (t == nil || t.Class == catalog.Time) {
		at = at.In(e.zone)
	}
	return "?", at.Format(value.TimeLayout)
}

// Slot lets signed integers share a position, and strings of one collation.
func (e *engine) Slot(t *catalog.Type) (group, prefix string) {
	if t.Class == catalog.Int && !t.Unsigned {
		return "int", ""
	}
	return t.SQL + " " + t.Collation, ""
}

func (e *engine) Cell(src any) (value.Value, error) {
	if t, ok := src.(time.Time); ok && t.Year() == 1 && t.YearDay() == 1 {
		return value.Time(time.Date(1, 1, 1, t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), time.UTC)), nil
	}
	return value.FromDriver(src)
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

// Violated reads "Duplicate entry '5' for key 'PRIMARY'". MySQL 8 puts the table before the key.
func (e *engine) Violated(err error) (index string, columns []string) {
	server, ok := errors.AsType[*gomysql.MySQLError](err)
	if !ok {
		return "", nil
	}
	quoted := strings.TrimSuffix(server.Message, "'")
	return quoted[strings.LastIndexAny(quoted, "'.")+1:], nil
}

func (e *engine) MayHaveCommitted(err error) bool {
	if server, ok := errors.AsType[*gomysql.MySQLError](err); ok {
		const duringCommit, killed = 1180, 1927
		return string(server.SQLState[:2]) == "08" || server.Number == duringCommit || server.Number == killed
	}
	return !errors.Is(err, driver.ErrBadConn) // the driver's word that nothing was sent
}
