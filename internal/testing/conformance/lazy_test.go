package conformance

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"weak"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

type zoo struct {
	ID      int
	Version int
	Name    string
	City    lazy.Ref[city, int]
	History lazy.Value[string]    `json:",omitzero"`
	Office  lazy.Value[*office]   `json:",omitzero"`
	Animals lazy.Value[[]animal]  `json:",omitzero"`
	Visits  lazy.List[*visit]     `json:",omitzero"`
	Twins   []lazy.Ref[city, int] `json:",omitzero"`
}

type office struct{ Phone string }

type animal struct {
	ID    int
	Name  string
	Born  lazy.Ref[city, int]
	Photo lazy.Value[[]byte] `json:",omitzero"`
	Meals lazy.Value[[]note] `json:",omitzero"`
}

type visit struct {
	ID     int64
	People int
}

type city struct {
	ID      int
	Name    string
	Capital *lazy.Ref[city, int]
	Streets lazy.Value[[]string]
}

var zooOptions = []mapping.Option{
	mapping.Version("Version"),
	mapping.Child("Office", "office"),
	mapping.Children("Animals", "animal", mapping.Children("Meals", "meal")),
	mapping.Children("Visits", "visit", mapping.Generated(), mapping.Position("place")),
	mapping.Links("Twins", "twin", "zoo_id", "city_id"),
}

func newZoo(id int) *zoo {
	return &zoo{
		ID: id, Name: fmt.Sprint("zoo ", id), City: lazy.To[city](1 + id%3), History: lazy.Of(fmt.Sprint("founded in ", id)),
		Office: lazy.Of(&office{"555"}), Visits: lazy.ListOf(&visit{People: id}), Twins: []lazy.Ref[city, int]{lazy.To[city](1), lazy.To[city](2)},
		Animals: lazy.Of([]animal{
			{1, "ant", lazy.To[city](2), lazy.Of([]byte{byte(id)}), lazy.Of([]note{{1, "sugar"}})},
			{ID: 2, Name: "bee"},
		}),
	}
}

// zoos returns a repository with zoos 1 to n, and one with their three cities.
func zoos(t *testing.T, env *env, n int) (*granary.Repository[zoo, int], *granary.Repository[city, int]) {
	t.Helper()
	repo, cities := dbtest.Repository(env, mapping.Of[zoo, int]("zoo", zooOptions...)), dbtest.Repository(env, mapping.Of[city, int]("city", mapping.Children("Streets", "street")))
	must(t, cities.SaveAll(t.Context(), []*city{
		{ID: 1, Name: "Oslo", Streets: lazy.Of([]string{"Storgata"})}, {ID: 2, Name: "Bergen", Capital: new(lazy.To[city](1))}, {ID: 3, Name: "Graz"},
	}))
	var all []*zoo
	for id := range n {
		all = append(all, newZoo(id+1))
	}
	must(t, repo.SaveAll(t.Context(), all))
	env.Log.Take()
	return repo, cities
}

func load[V any](t *testing.T, ctx context.Context, part interface {
	Get(context.Context) (V, error)
}) V {
	t.Helper()
	v, err := part.Get(ctx)
	must(t, err)
	return v
}

func all[T any](t *testing.T, ctx context.Context, q interface {
	All(context.Context) ([]T, error)
}) []T {
	t.Helper()
	found, err := q.All(ctx)
	must(t, err)
	return found
}

// statements checks how many have been sent since the last check.
func statements(t *testing.T, env *env, want int) {
	t.Helper()
	if got := env.Log.Take(); len(got) != want {
		t.Fatalf("got %d statements, want %d:\n%.2000s", len(got), want, strings.Join(got, "\n"))
	}
}

func TestStatementsDoNotGrowWithTheNumberOfZoos(t *testing.T) {
	type eagerZoo struct {
		ID      int
		Animals []struct {
			ID   int
			Name string
		}
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 2000)
		eager, ctx := dbtest.Repository(env, mapping.Of[eagerZoo, int]("zoo", mapping.Children("Animals", "animal", mapping.Parent("zoo_id")))), t.Context()
		for _, n := range []int{2, 200, 2000} {
			equal(t, len(all(t, ctx, eager.Query().Limit(n))[n-1].Animals), 2)
			statements(t, env, 1)
			for _, z := range all(t, ctx, repo.Query().Limit(n).With(granary.Fetch("Animals"))) {
				equal(t, len(load(t, ctx, z.Animals)), 2)
			}
			statements(t, env, 1)

			listed := all(t, ctx, repo.Query().Limit(n))
			statements(t, env, 1)
			for _, visit := range []func(*zoo){
				func(z *zoo) { equal(t, load(t, ctx, z.Animals)[1].Name, "bee") },
				func(z *zoo) { equal(t, load(t, ctx, z.City).ID, 1+z.ID%3) },
				func(z *zoo) { equal(t, load(t, ctx, z.History), fmt.Sprint("founded in ", z.ID)) },
				func(z *zoo) { equal(t, load(t, ctx, z.Office).Phone, "555") },
				func(z *zoo) { equal(t, load(t, ctx, z.Twins[1]).Name, "Bergen") },
				func(z *zoo) { n, err := z.Visits.Len(ctx); equal(t, fmt.Sprint(n, err), "1 <nil>") },
				// And so on down.
				func(z *zoo) { equal(t, load(t, ctx, load(t, ctx, z.Animals)[0].Meals), []note{{1, "sugar"}}) },
				func(z *zoo) { equal(t, load(t, ctx, load(t, ctx, z.Animals)[0].Photo), []byte{byte(z.ID)}) },
				func(z *zoo) { load(t, ctx, load(t, ctx, z.City).Streets) },
			} {
				for _, z := range listed {
					visit(z)
				}
				statements(t, env, 1)
			}
		}
	})
}

func TestTheBatchSizeBoundsALazyLoad(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 10)
		listed := all(t, t.Context(), repo.Query().With(granary.BatchSize(4)))
		load(t, t.Context(), listed[0].Animals)
		equal(t, []bool{listed[3].Animals.Loaded(), listed[4].Animals.Loaded()}, []bool{true, false})
		for _, z := range listed {
			load(t, t.Context(), z.Animals)
		}
		statements(t, env, 1+3)
	})
}

func TestGoroutinesShareOneLazyLoad(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 8)
		listed := all(t, t.Context(), repo.Query())
		must(t, together(8, func(i int) error {
			_, animals := listed[i].Animals.Get(t.Context())
			_, city := listed[i].City.Get(t.Context())
			return errors.Join(animals, city)
		}))
		statements(t, env, 3)
	})
}

func TestOneAggregateDoesNotKeepItsResultAlive(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	repo, _ := zoos(t, env, 3)
	listed := all(t, t.Context(), repo.Query())
	kept, neighbour, neighbours := listed[0], weak.Make(listed[1]), weak.Make(&load(t, t.Context(), listed[1].Animals)[0])
	runtime.GC()
	if neighbour.Value() != nil || neighbours.Value() != nil {
		t.Error("a neighbour, or its part, is still alive")
	}
	equal(t, load(t, t.Context(), kept.History), "founded in 1")
}

func TestAFetchPlanLoadsUpFront(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 5)
		origins := granary.Fetch("Animals.Born.Capital.Streets", "Animals.Meals")
		planned := repo.With(granary.Combine(origins, granary.Fetch("History", "Twins")), granary.Strict())
		use := func(ctx context.Context, z *zoo) {
			ant := load(t, ctx, z.Animals)[0]
			equal(t, load(t, ctx, load(t, ctx, load(t, ctx, ant.Born).Capital).Streets), []string{"Storgata"})
			equal(t, len(load(t, ctx, ant.Meals)), 1)
			load(t, ctx, z.History)
			load(t, ctx, z.Twins[0])

			_, err := ant.Photo.Get(ctx)
			fails(t, err, lazy.ErrNotLoaded, `Fetch("Animals.Photo")`)
			_, err = load(t, ctx, ant.Born).Streets.Get(ctx)
			fails(t, err, lazy.ErrNotLoaded, `Fetch("Animals.Born.Streets")`)
			_, err = z.City.Get(ctx)
			fails(t, err, lazy.ErrNotLoaded, `Fetch("City")`)
		}
		for _, z := range append(all(t, t.Context(), planned.Query()), get(t, t.Context(), planned, 1)) {
			use(t.Context(), z)
		}
		statements(t, env, 2)

		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			z := get(t, ctx, repo, 1)
			equal(t, get(t, ctx, repo.With(origins), 1) == z, true)
			equal(t, z.Animals.Loaded() && load(t, ctx, z.Animals)[0].Meals.Loaded(), true)
			return nil
		}))
		_, err := repo.With(granary.Fetch("Animals.Born.Mayor")).Get(t.Context(), 1) //granary:ignore it must be refused
		fails(t, err, granary.ErrQuery, "Animals.Born.Mayor", "Capital")
	})
}

func TestAPartThatIsNotLoadedIsLeftAlone(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 2)
		ctx := t.Context()
		for _, table := range []string{"animal", "meal", "visit"} {
			env.Audit(table, "id")
		}
		must(t, repo.Update(ctx, 1, func(_ context.Context, z *zoo) error { z.Name = "tracked"; return nil }))
		z := get(t, ctx, repo, 1)
		z.Name = "detached"
		must(t, repo.Save(ctx, z))
		_, err := json.Marshal(z)
		fails(t, err, lazy.ErrNotLoaded)

		var decoded zoo
		must(t, json.Unmarshal([]byte(`{"ID": 1, "Version": 3, "City": 2, "Animals": [{"ID": 1, "Name": "ant", "Born": 2}, {"ID": 2, "Name": "wasp"}]}`), &decoded))
		_, err = decoded.History.Get(ctx)
		fails(t, err, lazy.ErrNotLoaded)
		must(t, repo.Save(ctx, &decoded))
		rows(t, env.Written(), "update animal 2")
		equal(t, load(t, ctx, decoded.History), "founded in 1")
		equal(t, load(t, ctx, decoded.City).Name, "Bergen")
		equal(t, len(load(t, ctx, load(t, ctx, decoded.Animals)[0].Meals)), 1)

		thief := get(t, ctx, repo, 2)
		thief.History = z.History
		fails(t, repo.Save(ctx, thief), granary.ErrInvalid, "History", "call its Get first")
		z.ID, z.Version = 9, 0
		fails(t, repo.Save(ctx, z), granary.ErrInvalid, "not loaded")
	})
}

func TestEditsSurviveALazyLoad(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 1)
		env.Audit("zoo", "id")
		env.Audit("animal", "id")
		must(t, repo.Update(t.Context(), 1, func(ctx context.Context, z *zoo) error {
			z.Name = "edited first"
			animals := load(t, ctx, z.Animals)
			animals[1].Name = "edited in place"
			load(t, ctx, animals[0].Photo)[0] = 7
			z.History.Set("rewritten")
			must(t, repo.Save(ctx, z))
			equal(t, load(t, ctx, z.Office).Phone, "555") // its own save is no conflict
			return nil
		}))
		rows(t, env.Written(), "update animal 1", "update animal 2", "update zoo 1")
		rows(t, env.Rows("SELECT name, history, version FROM zoo"), "edited first rewritten 2")
	})
}

func TestSettingAPartReplacesWhatIsStored(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 3)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			listed := all(t, ctx, repo.Query().Limit(2))
			for _, z := range listed {
				z.Animals.Set([]animal{{ID: 2, Name: "bee"}, {ID: 3, Name: "cow"}})
				z.Office.Set(nil)
			}
			d, err := repo.Changes(ctx, listed[0])
			must(t, err)
			equal(t, strings.Contains(d.String(), `meal 1: deleted, text "sugar"`), true)
			return repo.SaveAll(ctx, listed)
		}))
		rows(t, env.Rows("SELECT zoo_id, id FROM animal ORDER BY 1, 2"), "1 2", "1 3", "2 2", "2 3", "3 1", "3 2")
		rows(t, env.Rows("SELECT zoo_id FROM meal UNION ALL SELECT zoo_id FROM office"), "3", "3")
	})
}

func TestDeletingNeedsNoLoadedParts(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE meal (zoo_id int NOT NULL, animal_id int, id int, text text)") // nothing cascades to it
		repo, _ := zoos(t, env, 2)
		must(t, repo.Delete(t.Context(), get(t, t.Context(), repo, 1)))
		rows(t, env.Rows("SELECT zoo_id FROM meal"), "2")
	})
}

func TestALazyLoadAfterTheVersionMovedIsAConflict(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, cities := zoos(t, env, 3)
		var listed []*zoo
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			listed = all(t, ctx, repo.Query())
			listed[0].Name = "rolled back"
			fails(t, env.DB.Transact(ctx, func(ctx context.Context) error { return errors.Join(repo.Save(ctx, listed[0]), errGiveUp) }), errGiveUp)
			return nil
		}))
		env.Exec("UPDATE zoo SET version = 2 WHERE id = 2", "DELETE FROM zoo WHERE id = 3")
		equal(t, len(load(t, t.Context(), listed[0].Animals)), 2)
		for _, z := range listed[1:] {
			_, err := z.Animals.Get(t.Context())
			fails(t, err, granary.ErrConflict)
		}
		must(t, cities.DeleteByID(t.Context(), 2))
		_, err := listed[0].City.Get(t.Context())
		fails(t, err, granary.ErrNotFound, "city", "2")
	})
}

func TestAReferenceGivesTheUnitsPointerAndIsNeverSaved(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, cities := zoos(t, env, 3)
		z := get(t, t.Context(), repo.With(granary.Fetch("City")), 3)
		must(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			oslo := load(t, ctx, z.City)
			equal(t, get(t, ctx, cities, 1) == oslo, true)
			oslo.Name, z.City = "not saved", lazy.Ref[city, int]{}
			return repo.Save(ctx, z)
		}))
		equal(t, get(t, t.Context(), cities, 1).Name, "Oslo")
		equal(t, load(t, t.Context(), get(t, t.Context(), repo, 3).City), nil)

		type passport struct {
			ID     int
			Holder lazy.Ref[city, int] // shares the key
			Issuer lazy.Ref[office, int]
		}
		passports := dbtest.Repository(env, mapping.Of[passport, int]("passport",
			mapping.Column("Holder", "id"), mapping.ReadOnly("Holder"), mapping.Required("Issuer")))
		p := &passport{ID: 2}
		fails(t, passports.Add(t.Context(), p), granary.ErrInvalid, "issuer_id", "required")
		p.Issuer = lazy.To[office](1)
		must(t, passports.Add(t.Context(), p))
		equal(t, load(t, t.Context(), p.Holder).Name, "Bergen")
		_, err := p.Issuer.Get(t.Context())
		fails(t, err, granary.ErrQuery, "office", "no repository")
	})
}

func TestAListIsCountedAndAppendedToWithoutLoading(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, _ := zoos(t, env, 1)
		length := func(ctx context.Context, z *zoo) int {
			n, err := z.Visits.Len(ctx)
			must(t, err)
			return n
		}
		var z *zoo
		added := &visit{People: 2}
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			z = get(t, ctx, repo, 1)
			z.Visits.Append(added)
			must(t, repo.Save(ctx, z))
			must(t, repo.Save(ctx, z))
			equal(t, length(ctx, z), 2)
			return errGiveUp
		}), errGiveUp)
		equal(t, added.ID, 0)

		z.Visits.Append(&visit{People: 3})
		must(t, repo.Save(t.Context(), z))
		must(t, repo.Save(t.Context(), z))
		equal(t, length(t.Context(), z), 3)
		equal(t, z.Visits.Loaded() || strings.Contains(strings.Join(env.Log.Take(), ""), `.`+env.Pick(`"people"`, `"people"`, "`people`")), false)

		z.Visits.Append(&visit{People: 4})
		load(t, t.Context(), &z.Visits)[0].People = 10
		must(t, repo.Save(t.Context(), z))
		rows(t, env.Rows("SELECT place, people FROM visit ORDER BY place"), "0 10", "1 2", "2 3", "3 4")
	})
}

func TestALazyTreeIsLoadedWhole(t *testing.T) {
	type folder struct {
		ID      int
		Readme  lazy.Value[string]
		Folders lazy.Value[[]*folder]
	}
	each(t, func(t *testing.T, env *env) {
		repo, ctx := dbtest.Repository(env, mapping.Of[folder, int]("folder", mapping.Children("Folders", "folder", mapping.Parent("parent_id")))), t.Context()
		must(t, repo.Add(ctx, &folder{ID: 1, Folders: lazy.Of([]*folder{{ID: 2, Folders: lazy.Of([]*folder{{ID: 3, Readme: lazy.Of("deep")}})}})}))
		env.Log.Take()
		roots := all(t, ctx, repo.Query())
		equal(t, len(roots), 1)
		equal(t, load(t, ctx, load(t, ctx, load(t, ctx, roots[0].Folders)[0].Folders)[0].Readme), "deep")
		statements(t, env, 3)
		equal(t, load(t, ctx, all(t, ctx, repo.Query().With(granary.Fetch("Folders")))[0].Folders)[0].ID, 2)
		must(t, repo.DeleteByID(ctx, 1))
	})
}

// No row has a NULL key when it is asked for, so the aggregate seems to be gone.
func TestAPartOfARootWithANullKeyIsAnError(t *testing.T) {
	type peg struct{ N int }
	type board struct {
		ID   int
		Pegs lazy.List[peg]
	}
	each(t, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE board (id int UNIQUE)", "CREATE TABLE peg (board_id int, n int)", "INSERT INTO board VALUES (NULL)")
		repo := existing(t, env.DB, mapping.Of[board, int]("board", mapping.NullAsZero("ID"), mapping.Children("Pegs", "peg", mapping.Key("N"))))
		_, err := all(t, t.Context(), repo.Query())[0].Pegs.Get(t.Context())
		fails(t, err, granary.ErrConflict)
	})
}
