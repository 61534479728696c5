package migrations

import (
	"os"
	"strings"
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

type sign struct {
	ID    int64
	Motto string
}

// growSigns maps a table with one row, which lacks the column of Motto.
func growSigns(t *testing.T, p project, opts ...mapping.Option) {
	t.Helper()
	p.Exec("CREATE TABLE sign (id bigint PRIMARY KEY)", "INSERT INTO sign VALUES (1)")
	repository[sign](t, p.DB, "sign", opts...)
}

func writeAndApply(t *testing.T, p project) {
	t.Helper()
	_, err := p.write(p.DB, "grow")
	must(t, err)
	must(t, p.up())
}

func TestADefaultArrivesAsItIsOrIsRefused(t *testing.T) {
	cases := map[string]struct {
		text         string
		gooseChanges bool
	}{
		"annotation":  {"a\n-- +goose Down\nb", true},
		"line ending": {"a\r\nb", true},
		"dollars":     {"$granary$ ? $granary_$", false},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			eachProject(t, func(t *testing.T, p project) {
				growSigns(t, p, mapping.Default("Motto", "'"+c.text+"'"))
				if c.gooseChanges && p.format == granary.Goose {
					_, err := p.write(p.DB, "grow")
					fails(t, err, "goose would misread")
					_, err = os.Stat(p.dir)
					equal(t, os.IsNotExist(err), true)
					return
				}
				writeAndApply(t, p)
				equal(t, p.Rows("SELECT motto FROM sign"), []string{c.text})
				must(t, p.down())
			})
		})
	}
}

func TestDownSeesAChangeThatTheCollationIgnores(t *testing.T) {
	eachProject(t, func(t *testing.T, p project) {
		if p.Engine == dbtest.Postgres {
			p.Exec("CREATE COLLATION blind (provider = icu, locale = 'und@colStrength=secondary', deterministic = false)")
		}
		caseless := p.Pick("TEXT COLLATE NOCASE", "text COLLATE blind", "CHAR(3) CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci")
		growSigns(t, p, mapping.ColumnType("Motto", caseless), mapping.Default("Motto", "'a'"))
		writeAndApply(t, p)
		p.Exec("UPDATE sign SET motto = 'A'")
		fails(t, p.down(), "Down would lose the data in sign.motto")
		p.force(1)
		p.Exec("UPDATE sign SET motto = 'a'")
		must(t, p.down())
	})
}

func TestACheckedColumnIsAddedWithItsDefault(t *testing.T) {
	cases := map[string][]mapping.Option{
		"apart":   {mapping.ColumnType("Motto", "varchar(9) CHECK (motto <> '')"), mapping.Default("Motto", "'a) check'")},
		"in type": {mapping.ColumnType("Motto", "varchar(9) DEFAULT ('a) check') CHECK (motto <> '')")},
	}
	for name, opts := range cases {
		t.Run(name, func(t *testing.T) {
			eachProject(t, func(t *testing.T, p project) {
				growSigns(t, p, opts...)
				writeAndApply(t, p)
				equal(t, p.Rows("SELECT motto FROM sign"), []string{"a) check"})
				must(t, p.down())
			})
		})
	}
}

func TestAColumnThatNeedsAValueAndDefaultsToNullIsDescribed(t *testing.T) {
	eachProject(t, func(t *testing.T, p project) {
		growSigns(t, p, mapping.ColumnType("Motto", "varchar(9) DEFAULT NULL"))
		_, err := p.write(p.DB, "grow")
		fails(t, err, "its default is NULL")
	})
}

func TestAnIndexAvoidsANameThatIsTaken(t *testing.T) {
	eachProject(t, func(t *testing.T, p project) {
		growSigns(t, p, mapping.Index("Motto"))
		p.Exec("CREATE INDEX sign_motto_idx ON sign (id)", "CREATE INDEX sign_motto_id_idx ON sign (id)")
		before := p.schema()
		writeAndApply(t, p)
		must(t, p.DB.CheckSchema(t.Context()))
		must(t, p.down())
		equal(t, p.schema(), before)
	})
}

func TestUpFailsWhereAPolicyHidesTheRowsToFill(t *testing.T) {
	type sitedShop struct {
		ID   int64
		Site *site
	}
	eachProject(t, func(t *testing.T, p project) {
		if p.Engine != dbtest.Postgres {
			t.Skip("it has no row-level security")
		}
		p.Exec("CREATE TABLE shop (id bigint PRIMARY KEY, site_width bigint)", "INSERT INTO shop VALUES (1, 2)",
			"ALTER TABLE shop ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY")
		repository[sitedShop](t, p.DB, "shop", mapping.Embed("Site", "site_"))
		paths, err := p.write(p.DB, "grow")
		must(t, err)
		text, err := os.ReadFile(paths[0])
		must(t, err)
		if len(p.Rows("SELECT id FROM shop")) > 0 { // no policy binds a superuser
			p.Exec("ALTER TABLE shop OWNER TO pg_monitor", "GRANT USAGE ON SCHEMA "+p.Rows("SELECT current_schema::text")[0]+" TO pg_monitor")
			asOwner := strings.Replace(string(text), "ALTER TABLE", "SET LOCAL ROLE pg_monitor;\nALTER TABLE", 1)
			must(t, os.WriteFile(paths[0], []byte(asOwner), 0o600))
		}
		fails(t, p.up(), "row-level security")
	})
}
