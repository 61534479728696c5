package valuetypes

import (
	"database/sql"
	"database/sql/driver"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/lib/pq"
	"github.com/oklog/ulid/v2"
	"github.com/shopspring/decimal"
	"gorm.io/gorm"
)

type (
	namedID     uuid.UUID
	wrappedInt  struct{ sql.NullInt64 }
	wrappedTime struct{ sql.NullTime }
)

// A stamp is a scanner that takes for granted that it gets a time.
type stamp struct{ at time.Time }

func (s *stamp) Scan(src any) error {
	s.at = src.(time.Time)
	return nil
}

func (s stamp) Value() (driver.Value, error) { return s.at, nil }

// A series is values in ascending order, as text from which each type makes its own. Its styles
// are the SQL literals in which other software would write one of them.
type series struct {
	values []string
	styles []func(string) string
}

func quoted(s string) string { return "'" + s + "'" }

func bare(s string) string { return s }

// blob is a literal on SQLite and MySQL, and bytea one on PostgreSQL.
func blob(digits string) string  { return "X'" + digits + "'" }
func bytea(digits string) string { return `'\x` + digits + "'::bytea" }

func numbers(values ...string) series {
	withZeros := func(s string) string {
		if strings.Contains(s, ".") {
			return quoted(s + "0")
		}
		return quoted(s + ".00")
	}
	return series{values, []func(string) string{bare, quoted, withZeros}}
}

func wholeNumbers(values ...string) series {
	s := numbers(values...)
	s.styles = append(s.styles, func(s string) string { return quoted(fmt.Sprintf("%05s", s)) })
	return s
}

func instants(values ...string) series {
	in := func(layout string, offset int) func(string) string {
		return func(s string) string { return quoted(parseTime(s).In(time.FixedZone("ZZZ", offset)).Format(layout)) }
	}
	return series{values, []func(string) string{
		in("2006-01-02 15:04:05.000000", 0),
		in(time.RFC3339Nano, 0),
		in(time.RFC3339Nano, -(3*3600 + 1800)),
		in("2006-01-02 15:04:05.999999-07", 9*3600),
		in("2006-01-02 15:04:05.999999999 -0700 MST", 2*3600),
		in(time.DateOnly, 0),
	}}
}

func texts(values ...string) series { return series{values, []func(string) string{quoted}} }

var (
	truths = []series{{[]string{"false", "true"}, []func(string) string{
		bare,
		quoted,
		func(s string) string { return quoted(s[:1]) },
		func(s string) string { return quoted(strings.ToUpper(s)) },
		func(s string) string { return quoted(fmt.Sprint(len("false") - len(s))) },
	}}}
	naturals  = []series{wholeNumbers("0", "1"), wholeNumbers("9", "10", "100")}
	integers  = append([]series{numbers("-10", "-9", "5")}, naturals...)
	fractions = append([]series{numbers("-1.25", "9.5", "10.25")}, integers...)
	huge      = append([]series{numbers("5", fmt.Sprint(uint64(math.MaxInt64)+1))}, naturals...)
	days      = []series{instants("1999-12-31 00:00:00", "2025-03-01 00:00:00", "2025-03-02 00:00:00")}
	times     = append([]series{instants("2025-02-28 23:30:00", "2025-03-01 00:15:07", "2025-03-01 10:00:00")}, days...)
	clocks    = []series{texts("00:01:30", "09:00:00", "10:00:00.25")}
	durations = append([]series{texts("-100:00:00", "-09:30:00", "100:00:00"), texts("00:00:00", "00:00:00.000000001")}, clocks...)
	documents = []series{texts(`[1, 2]`, `{"a": 1}`)}
	words     = []series{texts("a", "b")}
	lists     = []series{texts("{1,2}", "{3}")}
)

var ids = []series{{
	[]string{"0190d3a2-7b1c-4def-8a90-123456789abc", "a1b2c3d4-7b1c-4def-8a90-123456789abc", "f0e1d2c3-7b1c-4def-8a90-123456789abc"},
	[]func(string) string{
		quoted,
		func(s string) string { return quoted(strings.ToUpper(s)) },
		func(s string) string { return quoted(digitsOf(s)) },
		func(s string) string { return quoted(strings.ToUpper(digitsOf(s))) },
		func(s string) string { return blob(digitsOf(s)) },
		func(s string) string { return bytea(digitsOf(s)) },
		func(s string) string { return quoted(ulid.ULID(uuid.MustParse(s)).String()) },
	},
}}

func digitsOf(id string) string { return strings.ReplaceAll(id, "-", "") }

// anything has text that each column gives back as it is.
var anything = slices.Concat(documents, lists, []series{
	{[]string{"a", "b"}, []func(string) string{quoted, func(s string) string { return blob(hex.EncodeToString([]byte(s))) }}},
	texts("1", "2"),
	texts("1.25", "2.75"),
	texts("$1.25", "$2.75"),
	texts("false", "true"),
	texts("00000001", "00000010"),
	texts("sixteen bytes: a", "sixteen bytes: b"),
	texts("2025-03-01", "2025-03-02"),
	texts("2025-03-01 00:00:00", "2025-03-02 00:00:00"),
	texts("01:00:00", "02:00:00"),
	texts("01:00:00.000001", "02:00:00.000001"),
	texts(ids[0].values...),
})

func parseTime(s string) time.Time {
	t, _ := time.Parse(time.DateTime, s) // the series are well formed
	return t
}

func parseDuration(s string) time.Duration {
	d, _ := time.ParseDuration(strings.Replace(strings.Replace(s, ":", "h", 1), ":", "m", 1) + "s")
	return d
}

// read makes a value of a basic type.
func read[T any](s string) (v T) {
	_, _ = fmt.Sscan(s, &v)
	return v
}

// scanned makes a value by its own Scan.
func scanned[T any, P interface {
	*T
	sql.Scanner
}](s string) (v T) {
	_ = P(&v).Scan(s)
	return v
}

func nullTime(s string) sql.NullTime { return sql.NullTime{Time: parseTime(s), Valid: true} }

// goTypes has each type under its name in the docs.
var goTypes = []goType{
	keyType("bool", truths, read[bool]),
	keyType("pgtype.Bool", truths, scanned[pgtype.Bool]),
	keyType("int8", integers, read[int8]),
	keyType("int64", integers, read[int64]),
	keyType("uint64", huge, read[uint64]),
	keyType("pgtype.Int4", integers, scanned[pgtype.Int4]),
	keyType("struct{ sql.NullInt64 }", integers, scanned[wrappedInt]),
	keyType("float32", fractions, read[float32]),
	keyType("float64", fractions, read[float64]),
	keyType("pgtype.Float8", fractions, scanned[pgtype.Float8]),
	keyType("decimal.Decimal", fractions, decimal.RequireFromString),
	keyType("pgtype.Numeric", fractions, scanned[pgtype.Numeric]),
	keyType("time.Duration", durations, parseDuration),
	keyType("pgtype.Time", clocks, scanned[pgtype.Time]),
	keyType("pgtype.Interval", clocks, scanned[pgtype.Interval]),
	keyType("time.Time", times, parseTime),
	keyType("sql.NullTime", times, nullTime),
	keyType("struct{ sql.NullTime }", times, func(s string) wrappedTime { return wrappedTime{nullTime(s)} }),
	keyType("gorm.DeletedAt", times, func(s string) gorm.DeletedAt { return gorm.DeletedAt(nullTime(s)) }),
	keyType("a scanner of times", times, func(s string) stamp { return stamp{parseTime(s)} }),
	keyType("pgtype.Timestamptz", times, func(s string) pgtype.Timestamptz { return pgtype.Timestamptz{Time: parseTime(s), Valid: true} }),
	keyType("pgtype.Date", days, func(s string) pgtype.Date { return pgtype.Date{Time: parseTime(s), Valid: true} }),
	keyType("uuid.UUID", ids, uuid.MustParse),
	keyType("type ID uuid.UUID", ids, func(s string) namedID { return namedID(uuid.MustParse(s)) }),
	keyType("pgtype.UUID", ids, scanned[pgtype.UUID]),
	keyType("ulid.ULID", ids, func(s string) ulid.ULID { return ulid.ULID(uuid.MustParse(s)) }),
	keyType("string", anything, bare).takingAnything(),
	keyType("pgtype.Text", words, scanned[pgtype.Text]).takingAnything(),
	valueType("[]byte", anything, func(s string) []byte { return []byte(s) }).takingAnything(),
	valueType("json.RawMessage", documents, func(s string) json.RawMessage { return json.RawMessage(s) }).takingAnything(),
	listType("[]int64", lists, func(s string) []int64 { return scanned[pq.Int64Array](s) }),
	listType("pq.Int64Array", lists, scanned[pq.Int64Array]),
	listType("pq.StringArray", lists, scanned[pq.StringArray]),
}
