package conformance

import (
	"errors"
	"regexp"
	"slices"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// violates checks a ConstraintError, and returns the name of its constraint.
func violates(t *testing.T, err, kind error, table string, fields ...string) string {
	t.Helper()
	fails(t, err, kind)
	violation, ok := errors.AsType[*granary.ConstraintError](err)
	if !ok {
		t.Fatalf("it is no ConstraintError: %v", err)
	}
	equal(t, append([]string{violation.Table}, violation.Fields...), append([]string{table}, fields...))
	return violation.Name
}

func TestAConstraintErrorNamesTheMappingsFields(t *testing.T) {
	type member struct {
		ID      int
		Home    address
		Email   *string
		Age     int
		Sponsor *int
		Replies []reply
	}
	each(t, func(t *testing.T, env *env) {
		env.Exec(`CREATE TABLE member (id int PRIMARY KEY, home_city varchar(9) NOT NULL, home_country varchar(9) NOT NULL,
			e_mail varchar(9) NOT NULL, age int NOT NULL, sponsor int,
			CONSTRAINT adult CHECK (age >= 18), CONSTRAINT sponsored FOREIGN KEY (sponsor) REFERENCES member (id))`,
			"CREATE UNIQUE INDEX one_home ON member (home_country, home_city)")
		repo := dbtest.Repository(env, mapping.Of[member, int]("member", mapping.Embed("Home", "home_"), mapping.Column("Email", "e_mail"),
			mapping.Children("Replies", "reply", mapping.Unique("member_id", "Text"))))
		add := func(change func(*member)) error {
			m := &member{ID: 2, Home: address{"Oslo", "Norway"}, Email: new("a"), Age: 20}
			change(m)
			return repo.Add(t.Context(), m)
		}
		must(t, add(func(m *member) { m.ID, m.Home.city = 1, "Bergen" }))
		violates(t, add(func(m *member) { m.ID = 1 }), granary.ErrDuplicate, "member", "ID")
		home := violates(t, add(func(m *member) { m.Home.city = "Bergen" }), granary.ErrDuplicate, "member", "Home.country", "Home.city")
		equal(t, home, "one_home")
		violates(t, add(func(m *member) { m.Email = nil }), granary.ErrConstraint, "member", "Email")
		equal(t, violates(t, add(func(m *member) { m.Age = 9 }), granary.ErrConstraint, "member"), "adult")
		violates(t, add(func(m *member) { m.Replies = []reply{{1, "same"}, {2, "same"}} }), granary.ErrDuplicate, "reply", "member_id", "Text")

		unsponsored := add(func(m *member) { m.Sponsor = new(9) })
		_, raw := env.DB.Exec(t.Context(), "UPDATE member SET age = 1")
		violation, _ := errors.AsType[*granary.ConstraintError](raw)
		equal(t, violation.Name, "adult")
		if env.Engine == dbtest.SQLite { // it does not say which foreign key
			violates(t, unsponsored, granary.ErrConstraint, "member")
			return
		}
		equal(t, violates(t, unsponsored, granary.ErrConstraint, "member", "Sponsor"), "sponsored")
		must(t, add(func(m *member) { m.Sponsor = new(1) }))
		equal(t, violates(t, repo.DeleteByID(t.Context(), 1), granary.ErrConstraint, "member"), "sponsored")
	})
}

type crewMember struct {
	Org, ID int64
	Team    lazy.Ref[team, int64]
	Country *string
	Visited []string
}

type team struct {
	Org, ID int64
	Lead    *int32
}

func crewRepositories(t *testing.T, db *granary.DB, references func(field, table string) mapping.Option) (*granary.Repository[crewMember, int64], *granary.Repository[team, int64]) {
	key, tenant := mapping.Key("Org", "ID"), mapping.Tenant("Org")
	members, err := granary.NewRepository(db, mapping.Of[crewMember, int64]("member", key, tenant,
		references("Team", "team"), references("Country", "country"), mapping.Links("Visited", "visit", "member_id", "code", references("", "country"))))
	must(t, err)
	teams, err := granary.NewRepository(db, mapping.Of[team, int64]("team", key, tenant, references("Lead", "member")))
	must(t, err)
	return members, teams
}

func TestDeclaredForeignKeysAreMadeInAnyOrderAndKeepToTheTenant(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		members, teams := crewRepositories(t, env.DB, mapping.References)
		fails(t, env.DB.CreateTables(t.Context()), granary.ErrSchema, `"country"`)
		env.Exec("CREATE TABLE country (code varchar(2) NOT NULL PRIMARY KEY)", "INSERT INTO country VALUES ('no')")
		must(t, env.DB.CreateTables(t.Context()))
		must(t, env.DB.CheckSchema(t.Context()))

		a, b := granary.ForTenant(t.Context(), 1), granary.ForTenant(t.Context(), 2)
		must(t, teams.Add(a, &team{ID: 1}))
		must(t, members.Add(a, &crewMember{ID: 1, Team: lazy.To[team](int64(1)), Country: new("no"), Visited: []string{"no"}}))
		fails(t, members.Add(b, &crewMember{ID: 1, Team: lazy.To[team](int64(1))}), granary.ErrConstraint)
		fails(t, members.Add(a, &crewMember{ID: 2, Country: new("xx")}), granary.ErrConstraint)
		fails(t, members.Add(a, &crewMember{ID: 2, Visited: []string{"xx"}}), granary.ErrConstraint)
		fails(t, teams.Add(a, &team{ID: 2, Lead: new(int32(9))}), granary.ErrConstraint)
		fails(t, teams.DeleteByID(a, 1), granary.ErrConstraint)
	})
}

func TestAMigrationAddsForeignKeysStampsAndMarks(t *testing.T) {
	type shop struct {
		ID    int64
		Name  string
		Owner *int64
		Agent *int64
	}
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		env.Exec("CREATE TABLE person (id bigint PRIMARY KEY)", "CREATE TABLE shop (id bigint PRIMARY KEY, name varchar(9) NOT NULL, owner bigint)",
			"CREATE UNIQUE INDEX one_name ON shop (name)", "INSERT INTO shop VALUES (1, 'a', NULL)")
		ctx := t.Context()
		repo := dbtest.Repository(env, mapping.Of[shop, int64]("shop", mapping.Unique("Name"), mapping.References("Owner", "person"), mapping.References("Agent", "person"),
			mapping.SoftDelete("gone"), mapping.CreatedAt("made"), mapping.UpdatedAt("touched")))
		script, err := env.DB.MigrationSQL(ctx)
		must(t, err)
		dbtest.Mentions(t, script, `By hand: wrong index`, "one_name")
		migrate(env, regexp.MustCompile(`(?m)^--.*\n`).ReplaceAllString(script, ""))
		left := []string{"wrong index shop [name]"}
		if env.Engine == dbtest.SQLite { // it cannot add one to a column that is there
			left = slices.Insert(left, 0, "missing foreign key shop [owner]")
		}
		equal(t, drifts(t, env.DB), left)

		env.Exec("DROP INDEX one_name" + env.Pick("", "", " ON shop"))
		fails(t, repo.Add(ctx, &shop{ID: 2, Name: "a"}), granary.ErrDuplicate)
		fails(t, repo.Add(ctx, &shop{ID: 2, Agent: new(int64(9))}), granary.ErrConstraint)
		must(t, repo.DeleteByID(ctx, 1))
		must(t, repo.Add(ctx, &shop{ID: 2, Name: "a"}))
	})
}
