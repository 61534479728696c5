package conformance

import (
	"context"
	"fmt"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

// These tests are about rows that the shared cache reaches by another way than their writer.

func TestAJoinTableThatIsMappedFromBothEnds(t *testing.T) {
	type member struct {
		ID                   int
		Following, Followers []int
	}
	eachStore(t, func(t *testing.T, c cached) {
		c.Exec("CREATE TABLE member (id int PRIMARY KEY)", "INSERT INTO member VALUES (1), (2)",
			"CREATE TABLE follow (fan int, star int, PRIMARY KEY (fan, star))")
		repo := existing(t, c.instance(), mapping.Of[member, int]("member", mapping.Cached(),
			mapping.Links("Following", "follow", "fan", "star"),
			mapping.Links("Followers", "follow", "star", "fan")))
		star := func(ctx context.Context) (*member, error) { return repo.Get(ctx, 2) }
		twice(t, star, "&{2 [] []}")
		edit(t, repo, 1, func(m *member) { m.Following = []int{2} })
		twice(t, star, "&{2 [] [1]}")
		must(t, repo.DeleteByID(t.Context(), 1))
		twice(t, star, "&{2 [] []}")
	})
}

func TestKeysThatOnlyTheCollationCallsEqual(t *testing.T) {
	type login struct {
		ID string
		N  int
	}
	eachStore(t, func(t *testing.T, c cached) {
		if c.Engine == dbtest.Postgres {
			c.NeedICU(t)
			c.Exec("CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)")
		}
		keyType := c.Pick("TEXT COLLATE NOCASE", "text COLLATE loose", "varchar(20) CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_520_ci")
		c.Exec("CREATE TABLE login (id "+keyType+" PRIMARY KEY, n int NOT NULL)", "INSERT INTO login VALUES ('ann', 1), ('zoe', 2)")
		repo := existing(t, c.instance(), mapping.Of[login, string]("login", mapping.Cached()))
		found := func(ids ...string) (text string) {
			all, err := repo.GetAll(t.Context(), ids)
			must(t, err)
			for _, l := range all {
				text += fmt.Sprint(*l)
			}
			return text
		}
		for range 2 {
			equal(t, found("ann", "Ann", "bob", "ZOE", "Zoe"), "{ann 1}{ann 1}{zoe 2}{zoe 2}")
			equal(t, get(t, t.Context(), repo, "Ann").N, 1)
			equal(t, found("zoë", "zoe"), c.Pick("{zoe 2}", "{zoe 2}{zoe 2}", "{zoe 2}{zoe 2}"))
		}
		if c.Engine != dbtest.SQLite { // these collations have a rule that Unicode's normal forms lack
			equal(t, found("zoe", "zøe"), "{zoe 2}{zoe 2}")
			equal(t, get(t, t.Context(), repo, "zøe").N, 2)
			c.Exec("UPDATE login SET n = 3 WHERE id = 'zoe'")
			must(t, repo.Invalidate(t.Context(), "zøe"))
			equal(t, get(t, t.Context(), repo, "zoe").N, 3)
		}
		edit(t, repo, "ann", func(l *login) { l.N = 5 })
		equal(t, found("Ann", "ann"), "{ann 5}{ann 5}")
	})
}

func TestACascadeIntoATableThatTheUserMayOnlyRead(t *testing.T) {
	type owner struct{ ID int }
	type pet struct{ ID int }
	t.Parallel()
	server := dbtest.NewMachine(t, dbtest.MySQL) // whose administrator may grant
	server.Exec("CREATE DATABASE zoo")
	server.Exec("CREATE TABLE zoo.owner (id int PRIMARY KEY)")
	server.Exec("CREATE TABLE zoo.pet (id int PRIMARY KEY, owner_id int, FOREIGN KEY (owner_id) REFERENCES owner (id) ON DELETE CASCADE)")
	for name, right := range map[string]string{"all_columns": "SELECT", "one_column": "SELECT (id)"} {
		server.Exec("INSERT INTO zoo.owner VALUES (1)")
		server.Exec("INSERT INTO zoo.pet VALUES (1, 1)")
		user := name + "@localhost"
		server.Exec("CREATE USER " + user)
		server.Exec("GRANT SELECT, UPDATE, DELETE ON zoo.owner TO " + user)
		server.Exec("GRANT " + right + " ON zoo.pet TO " + user)

		address := name + "@tcp(" + server.Address + ")/zoo"
		db, err := granary.Open(t.Context(), dbtest.MySQL.Backend(address), granary.WithCache(dbtest.Store(t, "memory")()))
		must(t, err)
		t.Cleanup(func() { must(t, db.Close()) })
		owners := existing(t, db, mapping.Of[owner, int]("owner"))
		pets := existing(t, db, mapping.Of[pet, int]("pet", mapping.Cached()))
		get(t, t.Context(), pets, 1)
		get(t, t.Context(), pets, 1)
		must(t, owners.DeleteByID(t.Context(), 1))
		fails(t, failure(pets.Get(t.Context(), 1)), granary.ErrNotFound)
	}
}
