package valuetypes

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/oklog/ulid/v2"
	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// The law: a Go type and a column either work together throughout, or are refused at first use.

var must = dbtest.Must

// A goType tries the law for one type.
type goType struct {
	name string

	// anything says that it holds whatever text a column gives, which need not be what was written.
	anything bool

	try     func(*trial) (works bool)
	natural func(*testing.T, *dbtest.Env)
}

func (g goType) takingAnything() goType {
	g.anything = true
	return g
}

// A trial is one type in one column. It has the tables to itself.
type trial struct {
	*testing.T
	env      *dbtest.Env
	column   column
	anything bool
}

// A law has the checks for values of type T.
type law[T any] struct {
	*trial
	values *granary.Repository[cell[T], int]
	make   func(string) T

	isList  bool
	asKeys  func(*trial, []T, []string) // nil for a type that is no key
	inLists func(*trial, []T)
}

type cell[T any] struct {
	ID int
	V  T
}

func newType[T any](name string, all []series, base law[T]) goType {
	return goType{
		name: name,
		try: func(t *trial) bool {
			l := base
			l.trial = t
			return l.try(all)
		},
		natural: func(t *testing.T, env *dbtest.Env) { inItsOwnColumn(t, env, base, all[len(all)-1]) },
	}
}

func keyType[T comparable](name string, all []series, build func(string) T) goType {
	return newType(name, all, law[T]{make: build, asKeys: asKeys[T], inLists: inLists[T]})
}

func valueType[T any](name string, all []series, build func(string) T) goType {
	return newType(name, all, law[T]{make: build})
}

func listType[T any](name string, all []series, build func(string) T) goType {
	return newType(name, all, law[T]{make: build, isList: true})
}

func sameNumber(a, b pgtype.Numeric) bool {
	return decimal.NewFromBigInt(a.Int, a.Exp).Equal(decimal.NewFromBigInt(b.Int, b.Exp))
}

var byValue = cmp.Options{cmp.AllowUnexported(stamp{}), cmp.Comparer(sameNumber)}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !cmp.Equal(got, want, byValue) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func repository[T any, ID comparable](t *trial, m mapping.Aggregate[T, ID]) *granary.Repository[T, ID] {
	repo, err := granary.NewRepository(t.env.DB, m)
	must(t, err)
	return repo
}

func (l law[T]) try(all []series) (works bool) {
	l.values = repository(l.trial, mapping.Of[cell[T], int]("cell"))
	l.env.Exec("DELETE FROM cell")
	if _, err := l.values.Query().Count(l.Context()); err != nil {
		l.checkRefusal(err, l.make(all[0].values[0]))
		return false
	}
	for _, s := range all {
		values := l.made(s)
		belowMicros := strings.HasSuffix(s.values[1], ".000000001")
		if belowMicros && l.column.family == "interval" || !l.add(values) {
			continue
		}
		works = true
		l.check(values, nil)
		if l.inLists != nil && l.env.Engine == dbtest.Postgres {
			l.inLists(l.trial, values)
		}
		l.trySpellings(s, values)
	}
	if !works && !l.anything {
		l.Fatal("the pair is not refused, and takes no value")
	}
	return true
}

func (l law[T]) made(s series) (values []T) {
	for _, text := range s.values {
		values = append(values, l.make(text))
	}
	return values
}

func (l law[T]) checkRefusal(err error, sample T) {
	for _, err := range []error{err, l.values.Add(l.Context(), &cell[T]{1, sample})} {
		if !errors.Is(err, granary.ErrSchema) || !errors.Is(err, granary.ErrInvalid) || !strings.Contains(err.Error(), "mapping.Convert") {
			l.Fatalf("the refusal is %v", err)
		}
	}
	equal(l, "what a refusal has written", l.env.Rows("SELECT id FROM cell"), nil)
}

// idOf makes the order of the keys the opposite of that of the values.
func idOf(i int) int { return 9 - i }

// add reports whether the column has taken the values.
func (l law[T]) add(values []T) bool {
	l.env.Exec("DELETE FROM cell")
	var cells []*cell[T]
	for i, v := range values {
		cells = append(cells, &cell[T]{idOf(i), v})
	}
	err := l.values.SaveAll(l.Context(), cells)
	if errors.Is(err, granary.ErrInvalid) || l.anything && errors.Is(err, granary.ErrConstraint) {
		equal(l, "what a refused value has written", l.env.Rows("SELECT id FROM cell"), nil)
		return false
	}
	must(l, err)
	loaded, err := l.load()
	must(l, err)
	if l.anything {
		return cmp.Equal(loaded, values, byValue)
	}
	equal(l, "what was saved", loaded, values)
	return true
}

func (l law[T]) load() (values []T, err error) {
	cells, err := l.values.Query().All(l.Context())
	for _, c := range slices.Backward(cells) {
		values = append(values, c.V)
	}
	return values, err
}

// trySpellings checks each style that the column takes and that loads, and then a mixture of them.
func (l law[T]) trySpellings(s series, values []T) {
	var loading [][]string
	for _, style := range s.styles {
		var literals []string
		for _, text := range s.values {
			literals = append(literals, style(text))
		}
		if l.insert(values, literals) {
			loading = append(loading, literals)
			l.check(values, literals)
		}
	}
	sortsAsStored := len(s.values[0]) == len(ids[0].values[0]) || l.anything
	if len(loading) < 2 || sortsAsStored {
		return
	}
	mixed := make([]string, len(values))
	for i := range mixed {
		mixed[i] = loading[(len(loading)-1+i)%len(loading)][i]
	}
	if l.insert(values, mixed) {
		l.check(values, mixed)
	}
}

func (l law[T]) insert(values []T, literals []string) bool {
	l.env.Exec("DELETE FROM cell")
	var rows []string
	for i, literal := range literals {
		rows = append(rows, fmt.Sprintf("(%d, %s)", idOf(i), literal))
	}
	if _, err := l.env.Outside.ExecContext(l.Context(), "INSERT INTO cell VALUES "+strings.Join(rows, ", ")); err != nil {
		return false
	}
	loaded, err := l.load()
	return err == nil && cmp.Equal(loaded, values, byValue)
}

// check is for rows that load as values. Literals is nil if Granary has written them.
func (l law[T]) check(values []T, literals []string) {
	defer func() {
		if l.Failed() {
			l.Logf("with %v, spelled %v", values, literals)
		}
	}()
	selected, err := granary.Select[T](l.env.DB, "SELECT v FROM cell ORDER BY id DESC").All(l.Context())
	must(l, err)
	if !l.anything {
		equal(l, "Select", selected, values)
	}
	hasJSONType := l.env.Engine == dbtest.Postgres || l.env.OnMySQL8()
	nested := l.column.family == "array" || l.column.family == "JSON" && hasJSONType
	if !l.isList && !nested {
		l.checkFilters(values, literals)
	}
	l.checkWrites(values)
	if l.asKeys != nil && !nested && !l.textAsBlob(literals) {
		l.asKeys(l.trial, values, literals)
	}
}

// The manual states these exceptions.

// textAsBlob is not looked for, since every text key on SQLite would pay for it.
func (l law[T]) textAsBlob(literals []string) bool {
	isString := !is[T, []byte]() && l.anything
	return isString && l.env.Engine == dbtest.SQLite && l.column.family != "bytes" && literals != nil && literals[0][0] == 'X'
}

// rangesAsStored is for text and bytes that are stored as each other.
func (l law[T]) rangesAsStored(literals []string) bool {
	isBytes := is[T, namedID]() || is[T, ulid.ULID]()
	return literals != nil && (l.anything || isBytes && l.column.family == "bytes")
}

func (l law[T]) hasNoOrder() bool {
	hasIntervals := l.column.family == "interval" && l.env.Engine != dbtest.SQLite
	return is[T, pgtype.Interval]() && !hasIntervals
}

func is[T, U any]() bool { return reflect.TypeFor[T]() == reflect.TypeFor[U]() }

func (l law[T]) found(q granary.Query[cell[T]]) (places []int) {
	l.Helper()
	cells, err := q.All(l.Context())
	must(l, err)
	return placesOf(cells)
}

func placesOf[T any](cells []*cell[T]) []int {
	places := []int{}
	for _, c := range cells {
		places = append(places, idOf(c.ID))
	}
	return places
}

func (l law[T]) checkFilters(values []T, literals []string) {
	v, id := granary.Field[cell[T], T]("V"), granary.Field[cell[T], int]("ID")
	all := []int{0, 1, 2}[:len(values)]
	q := l.values.Query().OrderBy(id.Desc())
	if !l.textAsBlob(literals) {
		equal(l, "Eq", l.found(q.Where(v.Eq(values[0]))), all[:1])
		equal(l, "Eq", l.found(q.Where(v.Eq(values[1]))), all[1:2])
		equal(l, "In", l.found(q.Where(v.In(values[0], values[len(values)-1]))), []int{0, len(values) - 1})
		equal(l, "a long In", l.found(q.Where(v.In(slices.Repeat(values[1:], 64/len(values[1:])+1)...))), all[1:])
	}
	if l.hasNoOrder() {
		_, err := q.Where(v.Lt(values[0])).All(l.Context())
		equal(l, "whether a range is refused", errors.Is(err, granary.ErrQuery), true)
		return
	}
	if !l.rangesAsStored(literals) {
		equal(l, "Lt", l.found(q.Where(v.Lt(values[1]))), all[:1])
		equal(l, "Lte", l.found(q.Where(v.Lte(values[1]))), all[:2])
		equal(l, "Gt", l.found(q.Where(v.Gt(values[0]))), all[1:])
		equal(l, "Gte", l.found(q.Where(v.Gte(values[1]))), all[1:])
	}
	equal(l, "the pages in order", placesOf(l.paged(l.values.Query().OrderBy(v.Asc()))), all)
}

// paged reads one row at a time. It gives up on pages that never end.
func (l law[T]) paged(q granary.Query[cell[T]]) (cells []*cell[T]) {
	cursor := ""
	for range 5 {
		page, err := q.Limit(1).Page(l.Context(), cursor)
		must(l, err)
		cells = append(cells, page.Items...)
		if page.Next == "" {
			break
		}
		cursor = page.Next
	}
	return cells
}

func (l law[T]) checkWrites(values []T) {
	ctx := l.Context()
	first, err := l.values.Get(ctx, idOf(0))
	must(l, err)
	changes, err := l.values.Changes(ctx, first)
	must(l, err)
	equal(l, "the status of an unchanged value", changes.Status, granary.Unchanged)

	must(l, l.values.Update(ctx, idOf(0), func(_ context.Context, c *cell[T]) error {
		c.V = values[1]
		return nil
	}))
	first, err = l.values.Get(ctx, idOf(0))
	must(l, err)
	equal(l, "the updated value", first.V, values[1])
	must(l, l.values.Delete(ctx, first))
}

// inLists stores the values in an array of the column's type.
func inLists[T any](t *trial, values []T) {
	if t.column.family == "array" || t.anything {
		return
	}
	t.env.Exec("DELETE FROM list")
	repo := repository(t, mapping.Of[cell[[]T], int]("list"))
	err := repo.Add(t.Context(), &cell[[]T]{1, values})
	if errors.Is(err, granary.ErrSchema) && t.column.family != "text" {
		return
	}
	must(t, err)
	loaded, err := repo.Get(t.Context(), 1)
	must(t, err)
	equal(t, "the array", loaded.V, values)
}

// inItsOwnColumn tries the type in the columns that CreateTables makes for it.
func inItsOwnColumn[T any](t *testing.T, env *dbtest.Env, l law[T], s series) {
	table, values := "own_"+dbtest.Unique(), l.made(s)
	db := env.Open()
	repo := dbtest.RepositoryOn(t, db, mapping.Of[cell[T], int](table))
	for i, v := range values {
		must(t, repo.Add(t.Context(), &cell[T]{i, v}))
	}
	if isJSON := l.isList || is[T, json.RawMessage](); !isJSON {
		id, err := granary.Select[int](db, "SELECT id FROM "+table+" WHERE v = ?", values[1]).One(t.Context())
		must(t, err)
		equal(t, "the row of a raw argument", id, 1)
	}
	_, err := db.Exec(t.Context(), "UPDATE "+table+" SET v = ? WHERE id = 0", values[1])
	must(t, err)
	first, err := repo.Get(t.Context(), 0)
	must(t, err)
	equal(t, "a raw argument", first.V, values[1])

	if l.inLists != nil {
		lists := dbtest.RepositoryOn(t, db, mapping.Of[cell[[]T], int](table+"_list"))
		must(t, lists.Add(t.Context(), &cell[[]T]{1, values}))
		loaded, err := lists.Get(t.Context(), 1)
		must(t, err)
		equal(t, "the array", loaded.V, values)
	}
	must(t, db.Close())
}
