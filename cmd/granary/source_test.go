package main

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	gomysql "github.com/go-sql-driver/mysql"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// spellings returns the URLs by which other tools name env's database, and what is said of it.
func spellings(t *testing.T, env *dbtest.Env) (urls []string, said string) {
	switch env.Engine {
	case dbtest.Postgres:
		u, err := url.Parse(env.Address)
		dbtest.Must(t, err)
		password, _ := u.User.Password()
		schema := env.Rows("SELECT current_schema()")[0]
		where := u.Host + u.Path
		return []string{
			fmt.Sprintf("postgresql://%s@%s?schema=%s&connection_limit=5&pgbouncer=true", u.User, where, schema),
			fmt.Sprintf("postgresql+psycopg://%s@%s?search_path=%s&serverVersion=16&charset=utf8&x-migrations-table=a", u.User, where, schema),
			fmt.Sprintf("jdbc:postgresql://%s?user=%s&password=%s&currentSchema=%s&reWriteBatchedInserts=true",
				where, u.User.Username(), url.QueryEscape(password), schema),
		}, fmt.Sprintf("the PostgreSQL database %q at %s", u.Path[1:], u.Hostname())
	case dbtest.MySQL:
		c, err := gomysql.ParseDSN(env.Address)
		dbtest.Must(t, err)
		user := url.UserPassword(c.User, c.Passwd)
		where := c.Addr + "/" + c.DBName + "?"
		if c.Net == "unix" {
			where = "localhost/" + c.DBName + "?socket=" + url.QueryEscape(c.Addr)
		}
		return []string{
			fmt.Sprintf("mysql://%s@%s&connection_limit=5", user, where),
			fmt.Sprintf("mysql2://%s@%s&encoding=utf8mb4", user, where),
			"mysql://" + env.Address,
			fmt.Sprintf("jdbc:mariadb://%s&user=%s&password=%s&useSSL=false&serverTimezone=UTC", where, c.User, url.QueryEscape(c.Passwd)),
		}, fmt.Sprintf("the MySQL database %q at %s", c.DBName, c.Addr)
	}
	path := env.Address
	return []string{"sqlite://" + path, "sqlite:///" + path, "sqlite3:" + path, "file:" + path + "?cache=shared", "jdbc:sqlite:" + path}, "the SQLite file " + path
}

func TestTheURLsOfOtherToolsAreAccepted(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		env.Exec("CREATE TABLE only_here (id int PRIMARY KEY)")
		urls, said := spellings(t, env)
		for _, address := range urls {
			report, told := command(t, 0, "import", "--dry-run", "--url", address)
			dbtest.Mentions(t, report, `only_here" is a root`)
			dbtest.Mentions(t, told, said)
			if strings.Contains(told, "@") || strings.Contains(told, "password") {
				t.Errorf("it says too much: %s", told)
			}
		}
	})
}

func TestDatabaseURLComesLast(t *testing.T) {
	t.Chdir(t.TempDir())
	dbtest.Must(t, os.Mkdir("prisma", 0o700))
	file := filepath.Join("prisma", "dev.db")
	dbtest.Must(t, os.WriteFile(file, nil, 0o600))
	t.Setenv("DATABASE_URL", "file:./dev.db")
	t.Setenv("GRANARY_URL", "")
	_, told := command(t, 2, "doctor")
	dbtest.Mentions(t, told, file+", from DATABASE_URL", "there are no tables")

	t.Setenv("GRANARY_URL", "first.db")
	_, told = command(t, 2, "doctor")
	dbtest.Mentions(t, told, "first.db")
}

func TestAMySQLURLIsNeverWeakerThanItAsks(t *testing.T) {
	for query, want := range map[string]string{
		"charset=utf8": "", "ssl-mode=REQUIRED": "skip-verify", "sslaccept=strict": "true", "useSSL=true&verifyServerCertificate=true": "true",
		"sslca=ca.pem": "refused", "sslMode=other": "refused",
	} {
		parameters, err := url.ParseQuery(query)
		dbtest.Must(t, err)
		got, err := tlsOf(parameters)
		if err != nil {
			got = "refused"
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
}
