package formats

import (
	"database/sql"
	"database/sql/driver"
	"encoding/base32"
	"encoding/json"
	"fmt"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// This file reads testdata/2/types: field types, in the columns that Granary makes for them and in others.

var (
	serial = uuid.MustParse("0190d3a2-7b1c-7def-8a90-123456789abc")

	// In zone, a day starts on another day than in UTC.
	zone = time.FixedZone("", 9*60*60)
	day  = time.Date(2024, 2, 29, 0, 0, 0, 0, zone)
)

// A token is 16 bytes with a text of its own, as a ULID is.
type token [16]byte

var tokenText = base32.HexEncoding.WithPadding(base32.NoPadding)

func (k token) Value() (driver.Value, error) { return k[:], nil }

func (k token) MarshalText() ([]byte, error) { return tokenText.AppendEncode(nil, k[:]), nil }

func (k *token) Scan(src any) (err error) {
	id, _ := src.([]byte)
	text, isText := src.(string)
	if isText {
		id, err = tokenText.DecodeString(text)
	}
	if err != nil || len(id) != len(k) {
		return fmt.Errorf("%v is no token", src)
	}
	copy(k[:], id)
	return nil
}

// A wordArray is a scanner of array literals, as pq.StringArray is.
type wordArray []string

func (w wordArray) Value() (driver.Value, error) {
	if w == nil {
		return nil, nil
	}
	return `{"` + strings.Join(w, `","`) + `"}`, nil
}

func (w *wordArray) Scan(src any) error {
	if src == nil {
		return nil
	}
	literal := fmt.Sprintf("%s", src)
	*w = strings.FieldsFunc(literal, func(r rune) bool { return strings.ContainsRune(`{",}`, r) })
	return nil
}

type nullCount struct{ sql.NullInt64 }

// A reading has scanners whose zero value is NULL, in the columns that Granary makes for them.
type reading struct {
	id      int
	flag    pgtype.Bool
	small   pgtype.Int4
	ratio   pgtype.Float8
	price   pgtype.Numeric
	label   pgtype.Text
	serial  pgtype.UUID
	instant pgtype.Timestamptz
	day     pgtype.Date
	opens   pgtype.Time
	period  pgtype.Interval
	count   nullCount
	words   wordArray
	extra   map[string]any
}

func readings() []*reading {
	return []*reading{{
		id:      2,
		flag:    pgtype.Bool{Bool: true, Valid: true},
		small:   pgtype.Int4{Int32: -4, Valid: true},
		ratio:   pgtype.Float8{Float64: 0.1, Valid: true},
		price:   pgtype.Numeric{Int: big.NewInt(12345), Exp: -3, Valid: true},
		label:   pgtype.Text{String: "穀", Valid: true},
		serial:  pgtype.UUID{Bytes: serial, Valid: true},
		instant: pgtype.Timestamptz{Time: written, Valid: true},
		day:     pgtype.Date{Time: day, Valid: true},
		opens:   pgtype.Time{Microseconds: (9*time.Hour + 500*time.Millisecond).Microseconds(), Valid: true},
		period:  pgtype.Interval{Months: 1, Days: 2, Microseconds: 3_000_000, Valid: true},
		count:   nullCount{sql.NullInt64{Int64: 7, Valid: true}},
		words:   wordArray{"rye", "two words"},
		extra:   map[string]any{"exact": json.Number("9007199254740993"), "float": 0.5},
	}, {id: 1}}
}

func readingFixture() anyFixture {
	r := readings()[0]
	return fixture[reading, int]{
		name:    "scanners",
		mapping: mapping.Of[reading, int]("reading", mapping.JSON("extra")),
		store:   adding[reading, int](readings()),
		want:    readings(),
		ids:     []int{2, 1},
		orders:  []string{"-flag", "-ratio", "-price", "-serial", "-day", "-opens"},
		finds: []granary.Condition[reading]{
			granary.Field[reading, pgtype.Numeric]("price").Eq(r.price),
			granary.Field[reading, pgtype.UUID]("serial").Eq(r.serial),
			granary.Field[reading, pgtype.Timestamptz]("instant").Eq(r.instant),
			granary.Field[reading, pgtype.Date]("day").Eq(r.day),
			granary.Field[reading, pgtype.Time]("opens").Eq(r.opens),
			granary.Field[reading, pgtype.Interval]("period").Eq(r.period),
		},
		change: func(r *reading) {
			r.opens.Microseconds++
			r.words = append(r.words, "oats")
		},
	}
}

// A spelled has values that are written as their columns need them.
type spelled struct {
	id        uuid.UUID // as bytes
	digits    uuid.UUID
	bytes     [16]byte // as a UUID's text
	token     token
	tokenText token
	word      bool
	digit     bool
	bits      uint8
	nanos     time.Duration
	interval  time.Duration
	day       time.Time
	dayText   time.Time
	instant   time.Time
	plain     time.Time // in Granary's layout
	script    time.Time // in JavaScript's
}

func spelledMapping(env *dbtest.Env) mapping.Aggregate[spelled, uuid.UUID] {
	return mapping.Of[spelled, uuid.UUID]("spelled",
		mapping.Naming(mapping.CamelCase),
		mapping.ColumnType("id", env.Pick("BLOB", "bytea", "BINARY(16)")),
		mapping.ColumnType("digits", "char(32)"),
		mapping.ColumnType("bytes", "varchar(36)"),
		mapping.ColumnType("tokenText", "varchar(26)"),
		mapping.ColumnType("word", "varchar(5)"),
		mapping.ColumnType("digit", "char(1)"),
		mapping.ColumnType("bits", env.Pick("INTEGER", "bit(8)", "BIT(8)")),
		mapping.ColumnType("interval", env.Pick("TIME", "interval", "TIME(6)")),
		mapping.ColumnType("day", "date"),
		mapping.ColumnType("dayText", "varchar(10)"),
		mapping.ColumnType("plain", "varchar(30)"),
		mapping.TimeLayout("plain", ""),
		mapping.ColumnType("script", "varchar(30)"),
		mapping.TimeLayout("script", "2006-01-02T15:04:05.000Z"),
		mapping.Index("script"),
	)
}

func spellings() []*spelled {
	span := 90*time.Minute + time.Microsecond
	return []*spelled{{
		id: serial, digits: serial, bytes: serial, token: token(serial), tokenText: token(serial),
		word: true, digit: true, bits: 0b1010_0101, nanos: span + 1, interval: span,
		day: day, dayText: day, instant: day, plain: written, script: written.Truncate(time.Millisecond),
	}, {id: uuid.UUID{15: 1}}}
}

func spelledFixture(env *dbtest.Env) anyFixture {
	want := spellings()
	s := want[0]
	return fixture[spelled, uuid.UUID]{
		name:    "spellings",
		mapping: spelledMapping(env),
		store:   adding[spelled, uuid.UUID](spellings()),
		want:    want,
		ids:     []uuid.UUID{want[0].id, want[1].id},
		orders:  []string{"-tokenText", "-word", "-bits", "-interval", "-day", "-script"},
		finds: []granary.Condition[spelled]{
			granary.Field[spelled, uuid.UUID]("digits").Eq(s.digits),
			granary.Field[spelled, [16]byte]("bytes").Eq(s.bytes),
			granary.Field[spelled, token]("token").Eq(s.token),
			granary.Field[spelled, token]("tokenText").Eq(s.tokenText),
			granary.Field[spelled, bool]("word").Eq(s.word),
			granary.Field[spelled, bool]("digit").Eq(s.digit),
			granary.Field[spelled, uint8]("bits").Eq(s.bits),
			granary.Field[spelled, time.Duration]("interval").Eq(s.interval),
			granary.Field[spelled, time.Time]("day").Eq(s.day),
			granary.Field[spelled, time.Time]("dayText").Eq(s.dayText),
			granary.Field[spelled, time.Time]("instant").Eq(s.instant),
			granary.Field[spelled, time.Time]("plain").Eq(s.plain),
			granary.Field[spelled, time.Time]("script").Eq(s.script),
		},
		change: func(s *spelled) {
			s.day = s.day.AddDate(0, 0, 1)
			s.script = s.script.Add(time.Millisecond)
		},
		looseColumns: []string{"word", "digit"},
	}
}

func TestTypesAndSpellings(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		checkFixtures(t, env, "2/types", []anyFixture{readingFixture(), spelledFixture(env)}, granary.WithTimeZone(zone))
	})
}
