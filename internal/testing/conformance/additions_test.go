package conformance

import (
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// This file lists what can be added to a mapping whose table has rows.

type grown struct {
	ID   int64
	Name string

	Bool                            bool
	Int8                            int8
	Uint64                          uint64
	Float32                         float32
	Float64                         float64
	Text, Code, Label, Doc, Serial  string
	Bytes, NeededBytes              []byte
	Digest                          [4]byte
	Pointer, NeededPointer, Rank    *int
	Null, NeededNull                sql.NullString
	List, NeededList                []string
	NeededNumbers                   []int64
	Map, NeededMap                  map[string]int
	Object                          plot
	UUID, PackedUUID                uuid.UUID
	Decimal, Price                  decimal.Decimal
	Time, Day, Instant, Seen        time.Time
	Duration, Span                  time.Duration
	Mood, StrictMood                temper
	Path                            crumbs
	Seven, Sum, Kept, Checked, Dice int
	Twice, Stored                   *int64
	Flat                            plot
	Absent, Present, Preset         *plot
	Pet, OldPet, NeededPet          pet
	Version, Touched                int64
	Created                         time.Time
	Gone                            bool
	Nick                            *string
	Boss, Deputy                    *int64
	Chief                           int64
	Peer                            lazy.Ref[grown, int64]
	Lines                           []line
	Site                            *plot
	Tags                            []int64
	Pets, OldPets                   []pet
}

type plot struct{ Width, Depth int }

type pet interface{ isPet() }

type hound struct{ Barks, Tricks int }

type parrot struct{ Words string }

func (hound) isPet()  {}
func (parrot) isPet() {}

type temper int

func tempers(field string, names ...string) mapping.Option {
	to := func(m temper) (string, error) { return names[m], nil }
	from := func(name string) (temper, error) {
		if name == "" {
			return 0, errors.New("no temper")
		}
		return temper(slices.Index(names, name)), nil
	}
	return mapping.Convert(field, to, from)
}

// crumbs has a zero value whose text needs escaping.
type crumbs struct{ rest string }

const firstCrumb = "it's C:\\ -- é;\n"

func (c crumbs) Value() (driver.Value, error) { return firstCrumb + c.rest, nil }

func (c *crumbs) Scan(src any) error {
	rest, ok := strings.CutPrefix(fmt.Sprintf("%s", src), firstCrumb)
	if !ok {
		return fmt.Errorf("%q is no path", src)
	}
	c.rest = rest
	return nil
}

type options = []mapping.Option

// An addition changes how one field is mapped.
type addition struct {
	field  string
	before options // nil if the field was ignored
	after  options
	seed   func(*grown) // gives the first of the old rows a value
	loads  func(*grown) // makes an old row what it should load as
	change func(*grown)
	left   []string // the kinds of drift that are only described
}

var (
	columnLeft = []string{"missing column"}
	indexLeft  = []string{"missing index"}
)

func additions(env *env, table string) []addition {
	return slices.Concat(addedTypes(), addedColumnTypes(env), addedDefaults(env), addedShapes(table), addedRules(table))
}

func leftOn(env *env, engine dbtest.Engine, kinds []string) []string {
	if env.Engine == engine {
		return kinds
	}
	return nil
}

var (
	someTime = time.Date(2020, 1, 2, 0, 0, 0, 0, time.UTC)
	someUUID = uuid.MustParse("01234567-89ab-cdef-0123-456789abcdef")
)

func addedTypes() []addition {
	required := func(field string) options { return options{mapping.Required(field)} }
	return []addition{
		{field: "Bool", change: func(g *grown) { g.Bool = true }},
		{field: "Int8", change: func(g *grown) { g.Int8 = -3 }},
		{field: "Uint64", change: func(g *grown) { g.Uint64 = 3 }},
		{field: "Float32", change: func(g *grown) { g.Float32 = 0.5 }},
		{field: "Float64", after: options{mapping.NullAsZero("Float64")}, change: func(g *grown) { g.Float64 = 0.1 }},
		{field: "Text", after: options{mapping.Index("Text")}, change: func(g *grown) { g.Text = "a" }},
		{field: "Bytes", change: func(g *grown) { g.Bytes = []byte{0, 255} }},
		{field: "NeededBytes", after: required("NeededBytes"), change: func(g *grown) { g.NeededBytes = []byte{1} }},
		{field: "Digest", change: func(g *grown) { g.Digest[1] = 200 }},
		{field: "Pointer", change: func(g *grown) { g.Pointer = new(1) }},
		{field: "NeededPointer", after: required("NeededPointer"), loads: func(g *grown) { g.NeededPointer = new(0) }},
		{field: "Null", change: func(g *grown) { g.Null.Valid = true }},
		{field: "NeededNull", after: required("NeededNull"), loads: func(g *grown) { g.NeededNull.Valid = true }},
		{field: "List", change: func(g *grown) { g.List = []string{"a"} }},
		{field: "NeededList", after: required("NeededList"), change: func(g *grown) { g.NeededList = []string{"a"} }},
		{field: "NeededNumbers", after: required("NeededNumbers"), change: func(g *grown) { g.NeededNumbers = []int64{1} }},
		{field: "Map", after: options{mapping.JSON("Map")}, change: func(g *grown) { g.Map = map[string]int{"a": 1} }},
		{field: "NeededMap", after: options{mapping.JSON("NeededMap"), mapping.Required("NeededMap")}},
		{field: "Object", after: options{mapping.JSON("Object")}, change: func(g *grown) { g.Object.Depth = 1 }},
		{field: "UUID", change: func(g *grown) { g.UUID = someUUID }},
		{field: "Decimal", change: func(g *grown) { g.Decimal = decimal.New(15, -1) }},
		{field: "Time", change: func(g *grown) { g.Time = someTime }},
		{field: "Instant", after: options{mapping.TimeLayout("Instant", "2006-01-02T15:04:05.000Z")}, change: func(g *grown) { g.Instant = someTime }},
		{field: "Duration", change: func(g *grown) { g.Duration = time.Hour }},
		{field: "Mood", after: options{tempers("Mood", "calm", "wild")}, change: func(g *grown) { g.Mood = 1 }},
		{field: "StrictMood", after: options{tempers("StrictMood", "", "wild"), mapping.Index("StrictMood")}, left: columnLeft},
		{field: "Path", change: func(g *grown) { g.Path.rest = "a" }},
	}
}

func addedColumnTypes(env *env) []addition {
	typed := func(field, sqlite, postgres, mysql string) options {
		return options{mapping.ColumnType(field, env.Pick(sqlite, postgres, mysql))}
	}
	computed := func(field, how string) options {
		return options{mapping.ColumnType(field, "bigint GENERATED ALWAYS AS (id * 2) "+how), mapping.ReadOnly(field)}
	}
	var noEmptyJSON []string
	if env.Engine != dbtest.SQLite {
		noEmptyJSON = columnLeft
	}
	return []addition{
		{field: "PackedUUID", after: typed("PackedUUID", "BLOB", "bytea", "BINARY(16)"), change: func(g *grown) { g.PackedUUID = someUUID }},
		{field: "Price", after: typed("Price", "TEXT", "numeric(10, 2)", "DECIMAL(10,2)"), change: func(g *grown) { g.Price = decimal.New(15, -1) }},
		{field: "Day", after: typed("Day", "DATE", "date", "DATE"), change: func(g *grown) { g.Day = someTime }},
		{field: "Span", after: typed("Span", "TIME", "interval", "TIME(6)"), change: func(g *grown) { g.Span = time.Hour }},
		{field: "Doc", after: typed("Doc", "TEXT", "jsonb", "JSON"), left: noEmptyJSON},
		{field: "Serial", after: typed("Serial", "TEXT", "inet", "ENUM('a', 'b')"), left: noEmptyJSON},
		{field: "Checked", after: options{mapping.ColumnType("Checked", "int CHECK (checked > 0)")}, left: columnLeft},
		{field: "Kept", after: options{mapping.ReadOnly("Kept"), mapping.ColumnType("Kept", "int DEFAULT 4")}, loads: func(g *grown) { g.Kept = 4 }},
		{field: "Twice", after: computed("Twice", env.Pick("VIRTUAL", "STORED", "VIRTUAL")), loads: func(g *grown) { g.Twice = new(g.ID * 2) }},
		{field: "Stored", after: computed("Stored", "STORED"), loads: func(g *grown) { g.Stored = new(g.ID * 2) }, left: leftOn(env, dbtest.SQLite, columnLeft)},
	}
}

func addedDefaults(env *env) []addition {
	notOnSQLite := leftOn(env, dbtest.SQLite, columnLeft)
	dice := env.Pick("abs(random() % 1) + 1", "floor(random()) + 1", "floor(rand()) + 1")
	return []addition{
		{field: "Seven", after: options{mapping.Default("Seven", "-7")}, loads: func(g *grown) { g.Seven = -7 }},
		{field: "Label", after: options{mapping.Default("Label", "'it''s'")}, loads: func(g *grown) { g.Label = "it's" }},
		{field: "Sum", after: options{mapping.Default("Sum", "1 + 2"), mapping.Index("Sum")}, loads: func(g *grown) { g.Sum = 3 }, left: notOnSQLite},
		{field: "Dice", after: options{mapping.Default("Dice", dice)}, loads: func(g *grown) { g.Dice = 1 }, left: notOnSQLite},
		{field: "Seen", after: options{mapping.Default("Seen", "CURRENT_TIMESTAMP")}, left: notOnSQLite},
		{field: "Rank", after: options{mapping.Default("Rank", "1"), mapping.Unique("Rank")}, loads: func(g *grown) { g.Rank = new(1) }, left: indexLeft},
	}
}

func addedShapes(table string) []addition {
	pets := options{mapping.Case[hound]("hound"), mapping.Case[parrot]("parrot")}
	untrained := options{mapping.Case[hound]("hound", mapping.Ignore("Tricks"))}
	kinds := func(field string, cases options) options {
		return options{mapping.Children(field, table+"_"+strings.ToLower(field), mapping.Position("place"), mapping.Kinds("kind", cases...))}
	}
	return []addition{
		{field: "Flat", after: options{mapping.Embed("Flat", "flat_")}, change: func(g *grown) { g.Flat.Depth = 1 }},
		{field: "Absent", after: options{mapping.Embed("Absent", "absent_")}, change: func(g *grown) { g.Absent = &plot{} }},
		{
			field:  "Present",
			before: options{mapping.Embed("Present", "present_"), mapping.Ignore("Present.Depth")},
			after:  options{mapping.Embed("Present", "present_")},
			seed:   func(g *grown) { g.Present = &plot{Width: 2} },
			change: func(g *grown) { g.Present = &plot{1, 2} },
		},
		{
			field:  "Preset",
			before: options{mapping.Embed("Preset", "preset_"), mapping.Ignore("Preset.Depth")},
			after:  options{mapping.Embed("Preset", "preset_"), mapping.Default("Preset.Depth", "5")},
			seed:   func(g *grown) { g.Preset = &plot{2, 5} },
		},
		{field: "Pet", after: options{mapping.OneOf("Pet", "pet_kind", pets...)}, change: func(g *grown) { g.Pet = parrot{"hi"} }},
		{field: "NeededPet", after: options{mapping.OneOf("NeededPet", "needed_kind", pets...), mapping.Required("NeededPet")}, left: columnLeft},
		{
			field:  "OldPet",
			before: options{mapping.OneOf("OldPet", "old_kind", untrained...)},
			after:  options{mapping.OneOf("OldPet", "old_kind", pets...)},
			seed:   func(g *grown) { g.OldPet = hound{Barks: 2} },
			change: func(g *grown) { g.OldPet = parrot{"hi"} },
		},
		{field: "Pets", after: kinds("Pets", pets), change: func(g *grown) { g.Pets = []pet{hound{1, 2}} }},
		{
			field: "OldPets", before: kinds("OldPets", untrained), after: kinds("OldPets", pets),
			seed:   func(g *grown) { g.OldPets = []pet{hound{Barks: 2}} },
			change: func(g *grown) { g.OldPets = append(g.OldPets, parrot{"hi"}) },
		},
		{field: "Lines", after: options{mapping.Children("Lines", table+"_line")}, change: func(g *grown) { g.Lines = []line{{1, "rye", 2}} }},
		{field: "Site", after: options{mapping.Child("Site", table+"_site")}, change: func(g *grown) { g.Site = &plot{1, 2} }},
		{field: "Tags", after: options{mapping.Links("Tags", table+"_tag", "own", "other")}, change: func(g *grown) { g.Tags = []int64{4} }},
	}
}

func addedRules(table string) []addition {
	noReference := []string{"missing column", "missing foreign key"}
	return []addition{
		{field: "Version", after: options{mapping.Version("Version")}, loads: func(g *grown) { g.Version = 1 }},
		{field: "Created", after: options{mapping.CreatedAt("created"), mapping.TimeLayout("Created", time.RFC3339)}},
		{field: "Touched", after: options{mapping.UpdatedAt("touched")}},
		{field: "Gone", after: options{mapping.SoftDelete("gone"), mapping.Unique("Name")}},
		{field: "Nick", after: options{mapping.Unique("Nick")}, change: func(g *grown) { g.Nick = new(g.Name) }},
		{field: "Code", after: options{mapping.Unique("Code")}, left: indexLeft},
		{field: "Boss", after: options{mapping.References("Boss", table)}, change: func(g *grown) { g.Boss = new(int64(1)) }},
		{field: "Deputy", after: options{mapping.References("Deputy", table), mapping.Default("Deputy", "9")}, left: noReference},
		{field: "Chief", after: options{mapping.References("Chief", table)}, left: noReference},
		{field: "Peer"},
	}
}
