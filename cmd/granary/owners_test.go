package main

import (
	"strings"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// cascade declares a required column whose deletes cascade.
func cascade(column, table string) string {
	return column + " bigint NOT NULL, FOREIGN KEY (" + column + ") REFERENCES " + table + " (id) ON DELETE CASCADE"
}

func proposal(t *testing.T, env *dbtest.Env, flags ...string) string {
	t.Helper()
	report, _ := command(t, 0, append([]string{"import", "--dry-run", "--url", env.Address}, flags...)...)
	return report
}

func TestACascadeAloneIsNotOwnership(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		env.Exec("CREATE TABLE users (id {serial})",
			"CREATE TABLE gardens (id {serial}, "+cascade("user_id", "users")+")",
			"CREATE TABLE user_gardens (id {serial}, size int, "+cascade("user_id", "users")+")",
			"CREATE TABLE user_settings (id {serial}, "+cascade("user_id", "users")+")",
			"CREATE TABLE garden_events (id {serial}, "+cascade("garden_id", "gardens")+")",
			"CREATE TABLE garden_beds (id {serial}, "+cascade("garden_id", "gardens")+")",
			"CREATE TABLE garden_bed_signs (id {serial}, "+cascade("bed_id", "garden_beds")+")",
			"CREATE TABLE harvests (id {serial}, "+cascade("sign_id", "garden_bed_signs")+")",
			"CREATE TABLE garden_gates (id {serial}, "+cascade("garden_id", "gardens")+")",
			"CREATE TABLE garden_leaves (id {serial}, "+cascade("garden_id", "gardens")+")",
			"INSERT INTO users VALUES (1)", "INSERT INTO gardens VALUES (1, 1)",
			"INSERT INTO garden_leaves WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 900) SELECT i, 1 FROM n",
			env.Pick("ANALYZE", "ANALYZE gardens, garden_leaves", "ANALYZE TABLE gardens, garden_leaves"))
		dbtest.Mentions(t, proposal(t, env),
			`"gardens" is a root: only a cascade ties it to "users", and that alone is not ownership; --owner gardens=users would make it a part`,
			`"user_gardens" is a root`,
			`"users" owns "user_settings"`,
			`"garden_events" is a root: it looks like a log`,
			`"garden_bed_signs" is a root: "harvests" refers to it`,
			`"garden_beds" is a root: "garden_bed_signs" refers to it`,
			`"gardens" owns "garden_gates"`,
			`"garden_leaves" is a root: it has about 900 rows for each of "gardens"`)
		dbtest.Mentions(t, proposal(t, env, "--skip", "harvests"), `"garden_bed_signs" is a root`)
		dbtest.Mentions(t, proposal(t, env, "--owner", "harvests=garden_bed_signs"), `"gardens" owns "garden_beds"`)
	})
}

func TestNamesAndFlagsStandInForKeys(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		env.Exec("CREATE TABLE orders (id int PRIMARY KEY)",
			"CREATE TABLE order_items (id int PRIMARY KEY, order_id int)",
			"CREATE TABLE order_item_options (id int PRIMARY KEY, order_id int NOT NULL, item_id int NOT NULL)",
			"CREATE TABLE merges (id int PRIMARY KEY, old_order_id int NOT NULL, new_order_id int NOT NULL)",
			"CREATE TABLE slips (id int PRIMARY KEY, bestellung int NOT NULL)",
			"CREATE TABLE rates (land varchar(2), since int, percent int)",
			"INSERT INTO orders VALUES (1), (2)", "INSERT INTO order_items VALUES (1, 1)", "INSERT INTO order_item_options VALUES (1, 1, 1)",
			"INSERT INTO merges VALUES (1, 1, 2)", "INSERT INTO slips VALUES (1, 2)", "INSERT INTO rates VALUES ('a', 1, 2)")
		dbtest.Mentions(t, proposal(t, env),
			`"orders" owns "order_items": its name starts with the owner's; this is a guess from the name of "order_id", which --root order_items would undo`,
			`"order_items" owns "order_item_options"`, "no index starts with (order_id)",
			"--owner merges.old_order_id=orders would", "--key rates=COLUMN would make it a root")

		for flag, phrase := range map[string]string{
			"--owner=merges=orders":      "both (old_order_id) and (new_order_id) lead there",
			"--owner=slips=orders":       "--owner TABLE.COLUMN=OWNER",
			"--owner=slips.order=orders": `no column "order"`,
			"--owner=slips.id=rates":     "--key",
			"--key=orders=id":            "no primary key",
			"--key=rates=land,land":      "twice",
		} {
			_, message := command(t, 2, "import", "--dry-run", "--url", env.Address, flag)
			dbtest.Mentions(t, message, phrase)
		}

		dir := newModule(t)
		report, _ := command(t, 0, "import", "--url", env.Address, "--out", dir,
			"--owner=merges.new_order_id=orders", "--owner=slips.bestellung=orders", "--key=rates=land,since")
		dbtest.Mentions(t, report, `"orders" owns "merges": --owner says so`, `"rates" is a root`, "does not keep the key (land, since) unique")
		dbtest.Mentions(t, sourceIn(t, dir, "storage"), `mapping.Parent("new_order_id")`, `mapping.Parent("bestellung")`)
		dbtest.Mentions(t, exercise(t, dir, string(env.Engine), env.Address, "all"), "Orders: 2 loaded", "Rates: 1 loaded")
		if got := strings.Join(env.Rows("SELECT * FROM merges, slips, order_item_options"), ""); got != "1 1 2 1 2 1 1 1" {
			t.Errorf("the parts are now %s", got)
		}
	})
}

func TestWhatOnlyLooksLikeAPartIsARoot(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	for table, columns := range map[string]string{
		"wallet_entries":   "id {serial}, created_at {time}, wallet_id int NOT NULL REFERENCES wallets ON DELETE CASCADE",
		"feed_items":       "id {serial}, feed_id int NOT NULL REFERENCES feeds",
		"queue_items":      "id {serial}, lock_version int, queue_id int NOT NULL REFERENCES queues",
		"user_emails":      "id {serial}, sent_at {time}, user_id int NOT NULL REFERENCES users",
		"stock_prices":     "stock_id int REFERENCES stocks, day date, PRIMARY KEY (stock_id, day)",
		"components":       "id {serial}, sku text UNIQUE, brand_id int NOT NULL REFERENCES brands",
		"photos":           "id {serial}, user_id int REFERENCES users, album_id int NOT NULL REFERENCES albums ON DELETE CASCADE",
		"patients":         "clinic_id int REFERENCES clinics, id int, PRIMARY KEY (clinic_id, id)",
		"product_variants": "id {serial}, product_id int NOT NULL",
		"wishes":           "id {serial}, variant_id int",
	} {
		env.Exec("CREATE TABLE " + table + " (" + columns + ")")
	}
	for owner := range strings.FieldsSeq("wallets feeds queues users stocks brands albums clinics products") {
		env.Exec("CREATE TABLE " + owner + " (id {serial})")
	}
	if report := proposal(t, env); strings.Contains(report, " owns ") {
		t.Error(report)
	}
}

func TestAnOwnerIsNotImposedAgainstAForeignKey(t *testing.T) {
	env := dbtest.New(t, dbtest.SQLite)
	env.Exec("CREATE TABLE orders (id {serial}, number int NOT NULL UNIQUE)",
		"CREATE TABLE slips (id {serial}, number int NOT NULL REFERENCES orders (number), title text)")
	for flag, phrase := range map[string]string{"--owner=slips.number=orders": "leads elsewhere", "--owner=slips.title=orders": "type"} {
		_, message := command(t, 2, "import", "--dry-run", "--url", env.Address, flag)
		dbtest.Mentions(t, message, phrase)
	}
}
