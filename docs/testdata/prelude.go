// Package snippet declares what the snippets in the docs take for granted.
package snippet

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/redis/go-redis/v9"
	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/advice"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/cache/cachetest"
	"github.com/granary-go/granary/cache/memcached"
	"github.com/granary-go/granary/cache/rediscache"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/mysql"
	"github.com/granary-go/granary/postgres"
	"github.com/granary-go/granary/redisstore"
	"github.com/granary-go/granary/sqlite"
	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/httpwatch"
	"github.com/granary-go/granary/sqlwatch/otelwatch"
	"github.com/granary-go/granary/sqlwatch/pgxwatch"
	"github.com/granary-go/granary/sqlwatch/watchtest"
)

type Invoice struct {
	id       int64
	version  int64
	billing  Address
	total    decimal.Decimal
	lines    []Line
	customer lazy.Ref[Customer, int64]
	notes    lazy.Value[string]
	events   lazy.List[string]
}

type Customer struct{ name string }

type (
	Card     struct{ Amount int }
	Transfer struct{ Amount int }
)

type Address struct{ city, country string }

type Line struct {
	id       int64
	product  string
	quantity int
}

func (*Invoice) ChangeQuantity(line int64, quantity int) error { return nil }

var (
	ctx      context.Context
	err      error
	db       *granary.DB
	invoices *granary.Repository[Invoice, int64]
	inv      *Invoice
	q        granary.Query[Invoice]
	cursor   string
	r        *http.Request
	t        *testing.T
	pool     *pgxpool.Pool
	sqlDB    *sql.DB
	client   *redis.Client

	invoiceMapping mapping.Aggregate[Invoice, int64]
)

var (
	_ = []any{errors.Is, fmt.Sprint, log.Print, slog.Default, http.Get, netip.ParseAddr, os.Getenv, testing.Short, time.Now}
	_ = []any{pgx.Connect, mapping.Key, mysql.DSN, postgres.URL, sqlite.File, advice.Scans}
	_ = []any{cache.Memory, cachetest.Run, memcached.Servers, rediscache.URL, redisstore.New[int, int]}
	_ = []any{sqlwatch.Open, httpwatch.New, otelwatch.New, pgxwatch.Install, watchtest.Run}
)
