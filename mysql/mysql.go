// Package mysql connects Granary to MySQL 8 and MariaDB, through
// go-sql-driver/mysql. The tables must use a transactional engine such as InnoDB.
//
// A DATETIME holds the wall clock of the driver's loc setting, which is UTC by
// default. Any zone with summer time has an hour that cannot be read back.
package mysql

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"
	"time"

	gomysql "github.com/go-sql-driver/mysql"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/sql/dialect"
	"github.com/granary-go/granary/internal/sql/sqldb"
	"github.com/granary-go/granary/internal/sql/sqltext"
)

// maxConns is the size of the pool that DSN opens.
const maxConns = 32

// DSN is the database at a data source name such as
// "user:password@tcp(host:3306)/database". It opens up to 32 connections, and
// sets on each what Granary needs: parsed times, counts of matched rows, strict
// mode and read-committed isolation. For another pool size, use [Pool].
func DSN(dsn string) granary.Backend {
	return granary.Backend(backend.NewSource(func(ctx context.Context, cfg backend.Config) (backend.Pool, error) {
		c, err := connect(dsn)
		if err != nil {
			return nil, err
		}
		db := sql.OpenDB(c)
		db.SetMaxOpenConns(maxConns)
		db.SetMaxIdleConns(maxConns)
		db.SetConnMaxIdleTime(5 * time.Minute)
		db.SetConnMaxLifetime(time.Hour)
		pool, err := open(ctx, db, true, cfg)
		if err != nil {
			return nil, errors.Join(err, db.Close())
		}
		return pool, nil
	}))
}

// Pool is the database behind the caller's pool of go-sql-driver/mysql
// connections, which DB.Close leaves open. Their sql_mode must be strict, and a
// loc other than UTC needs parseTime=true. A unit that writes takes one more
// round trip, to set its isolation level.
func Pool(db *sql.DB) granary.Backend {
	return granary.Backend(backend.NewSource(func(ctx context.Context, cfg backend.Config) (backend.Pool, error) {
		if db == nil {
			return nil, errors.New("mysql.Pool was given a nil pool")
		}
		return open(ctx, db, false, cfg)
	}))
}

func open(ctx context.Context, db *sql.DB, owned bool, cfg backend.Config) (backend.Pool, error) {
	var (
		version, mode, charset string
		packet                 int
		sample                 any
	)
	const settings = "SELECT @@version, @@sql_mode, @@character_set_client, @@max_allowed_packet, CAST('2000-01-01' AS DATETIME)"
	if err := db.QueryRowContext(ctx, settings).Scan(&version, &mode, &charset, &packet, &sample); err != nil {
		return nil, err
	}
	e := &engine{mariaDB: strings.Contains(version, "MariaDB"), readCommitted: owned, speaksUTF8: strings.HasPrefix(charset, "utf8"), zone: time.UTC}
	if err := e.oldest().Check(version); err != nil {
		return nil, err
	}
	if err := sqldb.CheckDriver[*gomysql.MySQLDriver, *gomysql.MySQLError](ctx, db, "github.com/go-sql-driver/mysql"); err != nil {
		return nil, err
	}
	if !strings.Contains(mode, "STRICT_") {
		return nil, errors.New("the server would cut values short without an error; add STRICT_ALL_TABLES to sql_mode")
	}
	if t, ok := sample.(time.Time); ok {
		e.zone = t.Location()
	}
	e.ignoresIndexes = e.mariaDB && skippingMariaDB.Check(version) == nil
	e.likeMySQL = !e.mariaDB || cfg.Baseline
	e.keysEveryTable = e.likeMySQL
	if !e.likeMySQL {
		if err := db.QueryRowContext(ctx, "SELECT @@innodb_force_primary_key").Scan(&e.keysEveryTable); err != nil {
			return nil, err
		}
	}
	const framing = 1 << 10
	return sqldb.New(db, owned, e, sqldb.Capabilities{
		System: "mysql", Syntax: sqltext.MySQL, RowLocks: true, Returning: !e.likeMySQL, MatchedRows: owned, SortsJSONInMemory: e.likeMySQL,
		Traits: dialect.Traits{
			ExactText:  [2]string{"CAST(CONVERT(", " USING utf8mb4) AS BINARY)"},
			SameOrNull: "{} <=> {}",
			TypeOfZero: typeOfZero,
			Indexes:    query.Engine{EndsInKey: true, ScansOrs: true, SkipsBounds: e.mariaDB},
		},
		SkipsLocks: !e.mariaDB || skippingMariaDB.Check(version) == nil, RepeatsCTEs: e.mariaDB,
		RemembersTypes: e.likeMySQL, MisreadsListedClocks: e.likeMySQL,
		MaxParams: 65535, MaxBytes: min(packet, 64<<20) / 2, MaxValue: packet - framing,
		Contest: &contest,
		KeyStep: "SELECT @@auto_increment_increment",
	}, cfg), nil
}

// A connector prepares each new connection's session.
type connector struct {
	driver.Connector
	setup []string
}

func connect(dsn string) (driver.Connector, error) {
	config, err := gomysql.ParseDSN(dsn)
	if err != nil || strings.Contains(config.User, "://") || strings.HasPrefix(config.Passwd, "//") {
		// The driver's message can quote a part of the password.
		return nil, errors.New("the MySQL DSN cannot be parsed or has a wrong setting; the form is user:password@tcp(host:3306)/database")
	}
	config.ParseTime, config.ClientFoundRows, config.MaxAllowedPacket = true, true, 0
	config.Logger = &gomysql.NopLogger{} // every failure is also returned
	c := connector{setup: []string{
		"SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
		"SET sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO'), autocommit = 1",
	}}
	if _, given := config.Params["time_zone"]; !given && config.Loc == time.UTC {
		c.setup[1] += ", time_zone = '+00:00'"
	}
	if c.Connector, err = gomysql.NewConnector(config); err != nil {
		return nil, fmt.Errorf("the MySQL DSN: %w", err)
	}
	return c, nil
}

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	for _, statement := range c.setup {
		if _, err := conn.(driver.ExecerContext).ExecContext(ctx, statement, nil); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
	}
	return conn, nil
}
