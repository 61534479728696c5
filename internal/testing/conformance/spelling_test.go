package conformance

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// These tests are about keys that other software has spelled in its own way.

func existing[T any, ID comparable](t *testing.T, db *granary.DB, m mapping.Aggregate[T, ID]) *granary.Repository[T, ID] {
	t.Helper()
	repo, err := granary.NewRepository(db, m)
	must(t, err)
	return repo
}

func TestGrandchildrenUnderUnsignedKeysLoad(t *testing.T) {
	type leaf struct{ ID uint64 }
	type branch struct {
		ID     uint64
		Leaves []leaf
		Later  lazy.Value[[]leaf]
	}
	type trunk struct {
		ID       uint64
		Branches []branch
	}
	dbtest.Each(t, func(t *testing.T, env *env) {
		repo := dbtest.Repository(env, mapping.Of[trunk, uint64]("trunk",
			mapping.Children("Branches", "branch", mapping.Children("Leaves", "leaf"), mapping.Children("Later", "later"))))
		large := uint64(math.MaxInt64)
		if env.Engine == dbtest.MySQL {
			large = math.MaxUint64
		}
		for _, id := range []uint64{1, large} {
			must(t, repo.Add(t.Context(), &trunk{id, []branch{{id, []leaf{{id}}, lazy.Of([]leaf{{id}})}}}))
		}
		all, err := repo.Query().All(t.Context())
		must(t, err)
		for _, loaded := range append(all, get(t, t.Context(), repo, 1), get(t, t.Context(), repo, large)) {
			later, err := loaded.Branches[0].Later.Get(t.Context())
			must(t, err)
			equal(t, slices.Concat(loaded.Branches[0].Leaves, later), []leaf{{loaded.ID}, {loaded.ID}})
		}
	})
}

func TestChildrenKeyedByATimeAsTextAreWritten(t *testing.T) {
	type shift struct {
		On    time.Time
		Hours int
	}
	type rota struct {
		ID     int
		Shifts []shift
	}
	env := dbtest.New(t, dbtest.SQLite)
	env.Exec("CREATE TABLE rota (id INTEGER PRIMARY KEY)", `CREATE TABLE shift (rota_id int, "on" DATE, hours int)`, "INSERT INTO rota VALUES (1)",
		"INSERT INTO shift VALUES (1, '2025-03-01', 1), (1, '2025-03-02', 2), (1, '2025-03-03T10:00:00+02:00', 3), (1, '2025-03-04 00:00:00', 4)")
	repo := existing(t, env.DB, mapping.Of[rota, int]("rota", mapping.Children("Shifts", "shift", mapping.Key("On"))))
	edit(t, repo, 1, func(r *rota) {
		r.Shifts = []shift{{r.Shifts[1].On, 20}, {r.Shifts[3].On, 40}}
	})
	rows(t, env.Rows(`SELECT +"on", hours FROM shift`), "2025-03-02 20", "2025-03-04 00:00:00 40")
}

type device struct {
	ID      uuid.UUID
	Version int
	Name    string
	Ports   []int
	Seen    lazy.Live[int]
}

var deviceID = uuid.MustParse("a1b2c3d4-7b1c-4def-8a90-123456789abc")

func deviceTables(env *env, typ string, keys ...string) {
	env.Exec("CREATE TABLE device (id "+typ+" PRIMARY KEY, version int NOT NULL, name varchar(9) NOT NULL, seen int NOT NULL DEFAULT 0)",
		"CREATE TABLE port (device_id "+typ+" NOT NULL, value int NOT NULL, FOREIGN KEY (device_id) REFERENCES device (id))")
	for i, key := range keys {
		env.Exec(fmt.Sprintf("INSERT INTO device (id, version, name) VALUES (%s, 1, 'row %d')", key, i))
	}
}

func textKey(env *env) string { return env.Pick("TEXT", "text", "char(36) COLLATE utf8mb4_bin") }

func TestAUUIDKeyIsFoundInEachCommonSpelling(t *testing.T) {
	const digits = "A1B2C3D47B1C4DEF8A90123456789ABC"
	for name, spell := range map[string]func(*env) (typ, key, length string){
		"upper case": func(env *env) (string, string, string) {
			return textKey(env), "upper('" + deviceID.String() + "')", "36"
		},
		"bytes": func(env *env) (string, string, string) {
			return env.Pick("BLOB", "bytea", "varbinary(100)"), env.Pick("X'", `'\x`, "X'") + digits + "'", "16"
		},
	} {
		t.Run(name, func(t *testing.T) {
			dbtest.Each(t, func(t *testing.T, env *env) {
				typ, key, length := spell(env)
				deviceTables(env, typ, key)
				db, ctx := env.Open(granary.WithCache(cache.Memory())), t.Context()
				repo := existing(t, db, mapping.Of[device, uuid.UUID]("device", mapping.Version("Version"), mapping.Cached(), mapping.Children("Ports", "port")))
				must(t, get(t, ctx, repo, deviceID).Seen.Set(ctx, 1))
				copied := &device{ID: deviceID, Version: 2, Name: "saved", Ports: []int{80}}
				must(t, repo.Save(ctx, copied))
				must(t, copied.Seen.Set(ctx, 2))
				equal(t, get(t, ctx, repo, deviceID).Ports, []int{80})
				fails(t, repo.Add(ctx, &device{ID: deviceID}), granary.ErrDuplicate)
				must(t, repo.Add(ctx, &device{ID: uuid.Max, Name: "new"}))
				rows(t, env.Rows("SELECT name, seen, length(id) FROM device ORDER BY name"), "new 0 "+length, "saved 2 "+length)
			})
		})
	}
}

func TestAnOverwriteKeepsTheSpellingOfItsKey(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		deviceTables(env, textKey(env), "upper('"+deviceID.String()+"')")
		repo := existing(t, env.DB, mapping.Of[device, uuid.UUID]("device",
			mapping.Version("Version"), mapping.Overwrite(), mapping.Ignore("Seen"), mapping.Children("Ports", "port")))
		inUnit(t, env, func(ctx context.Context) {
			d := &device{ID: deviceID, Version: 1, Ports: []int{80}}
			must(t, repo.Save(ctx, d))
			must(t, repo.Save(ctx, d))
		})
		rows(t, env.Rows("SELECT version, value FROM device JOIN port ON device_id = id"), "3 80")
	})
}

func TestTwoSpellingsOfOneKeyAreNotTakenForEachOther(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, env *env) {
		deviceTables(env, textKey(env), "upper('"+deviceID.String()+"')", "'"+deviceID.String()+"'")
		repo := existing(t, env.DB, mapping.Of[device, uuid.UUID]("device", mapping.Version("Version"), mapping.Children("Ports", "port")))
		ctx := t.Context()
		equal(t, get(t, ctx, repo, deviceID).Name, "row 1")
		upper, err := repo.Query().Where(granary.Field[device, string]("Name").Eq("row 0")).One(ctx)
		must(t, err)
		fails(t, repo.Delete(ctx, upper), granary.ErrInvalid, "two rows")
		fails(t, repo.Save(ctx, upper), granary.ErrInvalid, "two rows")
		fails(t, env.DB.Transact(ctx, func(ctx context.Context) error { return failure(repo.Query().All(ctx)) }), granary.ErrInvalid, "two rows")
		rows(t, env.Rows("SELECT name FROM device ORDER BY name"), "row 0", "row 1")
	})
}

// The statements are those of the manual.
func TestValuesFromTheFirstReleaseAreUpgraded(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		boxTable(env, env.Pick("BLOB", "bytea", "varbinary(64)")+" UNIQUE", "'"+deviceID.String()+"'")
		env.Exec(env.Pick(
			"UPDATE box SET v = unhex(v, '-') WHERE length(v) = 36",
			"UPDATE box SET v = decode(replace(encode(v, 'escape'), '-', ''), 'hex') WHERE length(v) = 36",
			"UPDATE box SET v = UNHEX(REPLACE(v, '-', '')) WHERE length(v) = 36"))
		ids, _ := boxes[uuid.UUID](t, env.DB)
		equal(t, get(t, t.Context(), ids, 1).V, deviceID)
		fails(t, ids.Add(t.Context(), &box[uuid.UUID]{2, deviceID}), granary.ErrDuplicate)
		if env.Engine != dbtest.SQLite {
			return
		}
		env.Exec("DROP TABLE box")
		boxTable(env, "DATE UNIQUE", "'2025-02-28 15:00:00'")
		env.Exec("UPDATE box SET v = date(v, '+9 hours') WHERE length(v) > 10")
		days, _ := boxes[time.Time](t, env.DB)
		fails(t, days.Add(t.Context(), &box[time.Time]{2, time.Date(2025, 3, 1, 0, 0, 0, 0, zone(t, "Asia/Tokyo"))}), granary.ErrDuplicate)
	})
}

func TestAGeneratedKeyKeepsItsSpelling(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	env.Exec("CREATE TABLE device (id TEXT PRIMARY KEY DEFAULT (hex(randomblob(16))), version int, name TEXT)",
		"CREATE TABLE port (device_id TEXT REFERENCES device (id), value int)")
	repo := existing(t, env.DB, mapping.Of[device, uuid.UUID]("device",
		mapping.Generated(), mapping.Version("Version"), mapping.Ignore("Seen"), mapping.Children("Ports", "port")))
	inUnit(t, env, func(ctx context.Context) {
		d := &device{Ports: []int{80}}
		must(t, repo.Add(ctx, d))
		d.Ports = []int{443}
		must(t, repo.Save(ctx, d))
	})
	rows(t, env.Rows("SELECT length(id), version, value FROM device JOIN port ON device_id = id"), "32 2 443")
}

func TestAReferenceMatchesAnIDInAnotherCase(t *testing.T) {
	type cable struct {
		ID     int
		Device lazy.Ref[device, uuid.UUID]
	}
	dbtest.Each(t, func(t *testing.T, env *env) {
		deviceTables(env, textKey(env), "upper('"+deviceID.String()+"')")
		env.Exec("CREATE TABLE cable (id int PRIMARY KEY, device_id " + textKey(env) + ")")
		existing(t, env.DB, mapping.Of[device, uuid.UUID]("device", mapping.Children("Ports", "port")))
		cables := existing(t, env.DB, mapping.Of[cable, int]("cable"))
		must(t, cables.Add(t.Context(), &cable{1, lazy.To[device](deviceID)}))
		found, err := cables.Query().Where(granary.Field[cable, string]("Device.Name").Eq("row 0")).One(t.Context())
		must(t, err)
		target, err := found.Device.Get(t.Context())
		must(t, err)
		equal(t, target.ID, deviceID)
	})
}
