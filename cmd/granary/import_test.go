package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// newModule returns the directory of a module that uses this checkout.
func newModule(t *testing.T) string {
	dir := t.TempDir()
	root, err := filepath.Abs("../..")
	dbtest.Must(t, err)
	for to, from := range map[string]string{"go.mod": "../../go.mod", "go.sum": "../../go.sum", "main.go": "testdata/exercise/main.go"} {
		text, err := os.ReadFile(from)
		dbtest.Must(t, err)
		if to == "go.mod" {
			own, rest, _ := strings.Cut(strings.TrimPrefix(string(text), "module "), "\n")
			text = fmt.Appendf(nil, "module example.test/app\n%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", rest, own, root)
		}
		dbtest.Must(t, os.WriteFile(filepath.Join(dir, to), text, 0o600))
	}
	return dir
}

func exercise(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"run", "."}, args...)...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil || strings.Count(string(out), " 0 writes") != strings.Count(string(out), "\n") {
		t.Fatalf("%v\n%s", err, out)
	}
	return string(out)
}

func TestImportingChinook(t *testing.T) {
	t.Parallel()
	file, dir := dbtest.Chinook(t), newModule(t)
	report, progress := command(t, 0, "import", "--url", file, "--out", dir)
	dbtest.Mentions(t, report, `"Invoice" owns "InvoiceLine"`, `"Playlist" links to "Track"`, `"Track" is a root`)
	dbtest.Mentions(t, progress, "read 11 of 11 tables")
	dbtest.Mentions(t, exercise(t, dir, "sqlite", file), "Invoices: 412 loaded", "Playlists: 18 loaded", "Tracks: 3503 loaded", "Employees: 8 loaded")
}

func awkwardSchema(env *dbtest.Env) {
	env.Exec(
		`CREATE TABLE "type" ("func" int PRIMARY KEY, "2nd" int, "a b" varchar(9), "a_b" varchar(9), "it's ""q""" text, "名前" varchar(9), "größe" int, "%" int,
			parent int, FOREIGN KEY (parent) REFERENCES "type" ("func"))`,
		`CREATE TABLE types (id int PRIMARY KEY, odd `+env.Pick("WIDGET", "inet", "GEOMETRY")+`, list `+env.Pick("BLOB", "int[]", "JSON")+`, at `+env.Pick("DATE", "time", "TIME")+`)`,
		`CREATE TABLE "9 lives.test" (a varchar(9), b date, PRIMARY KEY (b, a))`,
		`CREATE TABLE "商品" ("番号" int NOT NULL UNIQUE)`,
		`CREATE TABLE doc (id int PRIMARY KEY)`,
		`CREATE TABLE orders (id {serial}, version int NOT NULL, placed {time} NOT NULL DEFAULT `+env.Pick("CURRENT_TIMESTAMP", "CURRENT_TIMESTAMP", "CURRENT_TIMESTAMP(6)")+`, total numeric(9,2), paid boolean, type_id int NOT NULL,
			twice int GENERATED ALWAYS AS (type_id * 2) STORED, FOREIGN KEY (type_id) REFERENCES "type" ("func"))`,
		`CREATE TABLE line (order_id bigint, "no" int, id int, PRIMARY KEY (order_id, "no"), FOREIGN KEY (order_id) REFERENCES orders (id))`,
		`CREATE TABLE remark (n int NOT NULL, o bigint NOT NULL, body text, id int, FOREIGN KEY (o, n) REFERENCES line (order_id, "no") ON DELETE CASCADE)`,
		`CREATE INDEX remark_line ON remark (o, n)`,
		`CREATE TABLE order_parcels (id {serial}, order_id bigint NOT NULL, position int NOT NULL, FOREIGN KEY (order_id) REFERENCES orders (id))`,
		`CREATE INDEX parcel_order ON order_parcels (order_id)`,
		`CREATE TABLE label (parcel bigint PRIMARY KEY, text varchar(9) NOT NULL, FOREIGN KEY (parcel) REFERENCES order_parcels (id))`,
		`CREATE TABLE order_docs (order_id bigint, doc_id int, PRIMARY KEY (order_id, doc_id), FOREIGN KEY (order_id) REFERENCES orders (id), FOREIGN KEY (doc_id) REFERENCES doc (id))`,
		`CREATE INDEX order_docs_doc ON order_docs (doc_id)`,
		`CREATE TABLE heap (x int)`,
		`CREATE VIEW sums AS SELECT count(*) AS n FROM orders`,

		`INSERT INTO "type" VALUES (1, 2, 'x', 'y', 'z', '名', 3, 4, NULL)`, `INSERT INTO "type" ("func", parent) VALUES (2, 1)`,
		`INSERT INTO types VALUES (1, `+env.Pick("'w', x'00', '2020-01-02'", "'10.0.0.1', '{1,2}', '10:30'", "POINT(1, 2), '[1]', '10:30'")+`)`,
		`INSERT INTO "9 lives.test" VALUES ('a', '2020-01-02')`, `INSERT INTO "商品" VALUES (1)`, `INSERT INTO doc VALUES (1), (2)`,
		`INSERT INTO orders (version, placed, total, paid, type_id) VALUES (1, '2020-01-02 03:04:05', 1.50, TRUE, 1)`,
		`INSERT INTO line VALUES (1, 1, 5), (1, 2, 5)`, `INSERT INTO remark VALUES (2, 1, 'a', 1), (2, 1, 'a', 1)`,
		`INSERT INTO order_parcels (order_id, position) VALUES (1, 7), (1, 3)`, `INSERT INTO label VALUES (1, 'up')`, `INSERT INTO order_docs VALUES (1, 1), (1, 2)`)
	toHen := "FOREIGN KEY (hen_id) REFERENCES hen (id) ON DELETE CASCADE"
	env.Exec(`CREATE TABLE egg (id int PRIMARY KEY, hen_id int NOT NULL UNIQUE`+env.Pick(", "+toHen, "", "")+`)`,
		`CREATE TABLE hen (id int PRIMARY KEY, egg_id int NOT NULL UNIQUE, FOREIGN KEY (egg_id) REFERENCES egg (id) ON DELETE CASCADE)`)
	if env.Engine != dbtest.SQLite {
		env.Exec("ALTER TABLE egg ADD " + toHen)
	}
	if env.Engine == dbtest.Postgres {
		env.Exec("CREATE TABLE event (id int PRIMARY KEY) PARTITION BY RANGE (id)", "CREATE TABLE event_rest PARTITION OF event DEFAULT")
	}
}

func TestImportingAnAwkwardSchema(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		awkwardSchema(env)
		dir := newModule(t)
		args := []string{"import", "--url", env.Address, "--out", dir}
		report, _ := command(t, 0, args...)
		dbtest.Mentions(t, report, `"orders" owns "line"`, `"line" owns "remark"`, `"order_parcels" owns "label"`, `"orders" links to "doc"`,
			`"heap" is left out: it has no key`, `"sums" is left out: it is a view`, `the column "odd"`, "form a cycle",
			env.Pick("", `"event_rest" is left out: it is a partition`, ""))
		source, err := os.ReadFile(filepath.Join(dir, "storage", "order.go"))
		dbtest.Must(t, err)
		dbtest.Mentions(t, string(source), `mapping.Default("Placed", `, `mapping.Position("position")`)
		const parts = "SELECT (SELECT count(*) FROM remark), (SELECT count(*) FROM label), (SELECT count(*) FROM order_docs)"
		dbtest.Mentions(t, exercise(t, dir, string(env.Engine), env.Address, "Orders", "X9LivesTests"), "Orders: 1 loaded", "Types: 2 loaded")
		if got := env.Rows(parts); got[0] != "2 1 2" {
			t.Errorf("deleting and adding the order has left %s of its parts", got)
		}

		_, message := command(t, 2, args...)
		dbtest.Mentions(t, message, "nothing was written")
		report, _ = command(t, 0, append(args, "--force", "--refs", "--root", "order_parcels", "--skip", "order_docs")...)
		dbtest.Mentions(t, report, `"order_parcels" is a root`, `"order_docs" is left out`)
		exercise(t, dir, string(env.Engine), env.Address)

		report, _ = command(t, 0, append(args, "--dry-run", "--owner", "orders=type")...)
		dbtest.Mentions(t, report, `"type" owns "orders"`)
		for flag, phrase := range map[string]string{"--owner=doc=orders": "foreign key", "--root=heap": "no key", "--skip=nowhere": `no table "nowhere"`} {
			_, message := command(t, 2, append(args, flag)...)
			dbtest.Mentions(t, message, phrase)
		}
	})
}

// BenchmarkImport reports the time for 500 tables as a multiple of that for 50.
func BenchmarkImport(b *testing.B) {
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) {
			var addresses []string
			for _, tables := range []int{50, 500} {
				env := dbtest.New(b, engine)
				for i := range tables / 2 {
					env.Exec(fmt.Sprintf("CREATE TABLE t%d (id {serial}, name varchar(20), at {time})", i),
						fmt.Sprintf("CREATE TABLE t%d_part (id {serial}, owner bigint NOT NULL, n int, FOREIGN KEY (owner) REFERENCES t%[1]d (id))", i))
				}
				addresses = append(addresses, env.Address)
			}
			var ratios []float64
			for range 9 {
				var took [2]time.Duration
				for i, address := range addresses {
					dir, start := b.TempDir(), time.Now()
					command(b, 0, "import", "--url", address, "--out", dir, "--import-path", "app")
					took[i] = time.Since(start)
				}
				ratios = append(ratios, float64(took[1])/float64(took[0]))
			}
			slices.Sort(ratios)
			b.ReportMetric(ratios[len(ratios)/2], "x")
		})
	}
}
