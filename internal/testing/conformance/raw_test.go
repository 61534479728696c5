package conformance

import (
	"context"
	"database/sql"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
)

func exec(t *testing.T, ctx context.Context, db *granary.DB, sql string, args ...any) int64 {
	t.Helper()
	n, err := db.Exec(ctx, sql, args...)
	must(t, err)
	return n
}

func TestSelectFillsStructsAndScalars(t *testing.T) {
	type row struct {
		ID      int8
		Billing struct{ City string }
		Sum     decimal.Decimal `db:"total"`
		paid    bool
		Absent  sql.Null[string]
	}
	each(t, func(t *testing.T, env *env) {
		invoices(t, env, 1, 2)
		ctx, db := t.Context(), env.DB
		equal(t, all(t, ctx, granary.Select[row](db, "SELECT id, billing_city, total, paid, NULL AS absent FROM invoice WHERE id > ? AND paid = ?", 1, true)),
			[]row{{2, struct{ City string }{"Oslo"}, decimal.RequireFromString("12.5"), true, sql.Null[string]{}}})
		n, err := granary.Select[int](db, "SELECT sum(quantity) FROM line WHERE id >= $1 AND quantity >= $1", 2).One(ctx)
		must(t, err)
		equal(t, n, 10)

		_, err = granary.Select[int](db, "SELECT id FROM invoice").One(ctx)
		fails(t, err, granary.ErrTooMany)
		_, err = granary.Select[int](db, "SELECT id, paid FROM invoice").All(ctx)
		fails(t, err, granary.ErrQuery, "one column")
		_, err = granary.Select[row](db, "SELECT version FROM invoice").All(ctx)
		fails(t, err, granary.ErrQuery, `no field for the column "version"`)
		_, err = granary.Select[row](db, "SELECT 300 AS id").All(ctx)
		fails(t, err, granary.ErrInvalid, "row.ID", "300")
		_, err = granary.Select[int](db, "SELECT id FROM nowhere").All(ctx)
		fails(t, err, granary.ErrSchema)
		_, err = db.Exec(ctx, "/* quietly */ COMMIT")
		fails(t, err, granary.ErrQuery, "Transact")
	})
}

func TestRawArgumentsAreEncodedAsFieldsAre(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, e := dbtest.Repository(env, everythingMapping), newEverything()
		must(t, repo.Add(t.Context(), &everything{id: e.id}))
		equal(t, exec(t, t.Context(), env.DB, `UPDATE everything SET at = ?, maybe = ?, words = ?, price = ?, colour = ?, hash = ? WHERE id = ?`,
			e.at.In(time.Local), e.maybe, e.words, e.price, e.colour, e.hash[:], e.id), 1)
		want := everything{id: e.id, at: e.at, maybe: e.maybe, words: e.words, price: e.price, colour: e.colour, hash: e.hash}
		equal(t, get(t, t.Context(), repo, e.id), &want)
		equal(t, all(t, t.Context(), granary.Select[everything](env.DB, "SELECT id, at, maybe, words, price, colour, hash FROM everything")), []everything{want})
	})
}

func TestAProjectionReadsOnlyItsColumns(t *testing.T) {
	type summary struct {
		ID             int
		BillingCountry string
		Billing        struct{ City *string }
	}
	each(t, func(t *testing.T, env *env) {
		q := invoices(t, env, 1, 2, 3).Query().Where(invoiceID.Gt(1)).OrderBy(invoiceID.Desc())
		got := all(t, t.Context(), granary.Project[summary](q))
		equal(t, got[1], summary{2, "Norway", struct{ City *string }{new("Oslo")}})
		if sent := env.Log.Take()[0]; strings.Contains(sent, "total") || strings.Contains(sent, "line") {
			t.Errorf("it read too much: %s", sent)
		}
		_, err := granary.Project[struct{ Lines []int }](q).All(t.Context())
		fails(t, err, granary.ErrQuery, "Lines")
	})
}

func TestAfterARawWriteNothingIsStaleAndNoEditIsLost(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, db := invoices(t, env, 1, 2, 3), env.DB
		must(t, db.Transact(t.Context(), func(ctx context.Context) error {
			edited, clean := get(t, ctx, repo, 1), get(t, ctx, repo, 2)
			get(t, ctx, repo, 3)
			first := &edited.lines[0]
			edited.billing.city, first.quantity = "Bergen", 10
			equal(t, exec(t, ctx, db, "UPDATE invoice SET billing_country = ?", "Norge"), 3)
			exec(t, ctx, db, "UPDATE line SET product = 'wheat' WHERE id = 1")
			exec(t, ctx, db, "UPDATE invoice SET version = 5 WHERE id = 2")
			exec(t, ctx, db, "DELETE FROM invoice WHERE id = 3")

			equal(t, get(t, ctx, repo, 1) == edited, true)
			equal(t, edited.billing, address{"Bergen", "Norge"})
			equal(t, *first, line{1, "wheat", 10})
			equal(t, all(t, ctx, repo.Query())[1] == clean && clean.version == 5, true)
			_, err := repo.Get(ctx, 3)
			fails(t, err, granary.ErrNotFound)

			edited.lines = append(edited.lines, line{4, "mine", 1})
			exec(t, ctx, db, "DELETE FROM line WHERE id = 2")
			exec(t, ctx, db, "INSERT INTO line VALUES (1, 5, 'theirs', 1)")
			return repo.Save(ctx, get(t, ctx, repo, 1))
		}))
		equal(t, get(t, t.Context(), repo, 1).lines, []line{{1, "wheat", 10}, {3, "spelt", 3}, {4, "mine", 1}, {5, "theirs", 1}})
	})
}

func TestARawWriteDoesNotHideAnotherWritersChange(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo := invoices(t, env, 1)
		fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
			get(t, ctx, repo, 1).paid = false
			edit(t, repo, 1, func(inv *invoice) { inv.lines = nil })
			exec(t, ctx, env.DB, "DELETE FROM invoice WHERE id = 9")
			_, err := repo.Get(ctx, 1)
			return err
		}), granary.ErrConflict)
	})
}

func TestRawSQLJoinsTheUnit(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, db := invoices(t, env, 1), env.DB
		must(t, db.Transact(t.Context(), func(ctx context.Context) error {
			inv := get(t, ctx, repo, 1)
			fails(t, db.Transact(ctx, func(ctx context.Context) error {
				exec(t, ctx, db, "DELETE FROM line")
				equal(t, len(get(t, ctx, repo, 1).lines), 0)
				return errGiveUp
			}), errGiveUp)
			equal(t, len(get(t, ctx, repo, 1).lines), 3)
			return repo.Save(ctx, inv)
		}))
		rows(t, env.Rows("SELECT version, count(*) FROM invoice, line GROUP BY version"), "1 3")

		must(t, db.Transact(t.Context(), func(ctx context.Context) error {
			_, err := db.Exec(ctx, "DELETE FROM line")
			fails(t, err, granary.ErrReadOnly)
			_, err = granary.Select[int](db, "DELETE FROM line RETURNING id").All(ctx)
			fails(t, err, granary.ErrReadOnly)
			return nil
		}, granary.ReadOnly()))
		if env.OnMySQL8() { // it has no RETURNING
			return
		}
		_, err := granary.Select[bool](db, "DELETE FROM line RETURNING id").All(t.Context())
		fails(t, err, granary.ErrInvalid)
		rows(t, env.Rows("SELECT count(*) FROM line"), "3")
	})
}

func TestAStatementThatWouldCommitTheUnitIsRefused(t *testing.T) {
	env := dbtest.New(t, dbtest.MySQL)
	fails(t, env.DB.Transact(t.Context(), func(ctx context.Context) error {
		_, err := env.DB.Exec(ctx, "CREATE TABLE t (id int)")
		return err
	}), granary.ErrQuery, "would commit")
}

func TestARawSelectSurvivesAMigration(t *testing.T) {
	dbtest.On(t, servers, func(t *testing.T, env *env) {
		exec(t, t.Context(), env.DB, "CREATE TABLE t (id int)")
		exec(t, t.Context(), env.DB, "INSERT INTO t VALUES (1)")
		for range 2 {
			equal(t, all(t, t.Context(), granary.Select[string](env.DB, "SELECT * FROM t")), []string{"1"})
			env.Exec("ALTER TABLE t " + env.Pick("", "ALTER id TYPE text", "MODIFY id text"))
		}
	})
}

func TestASliceInAnInListIsExpanded(t *testing.T) {
	each(t, func(t *testing.T, env *env) {
		repo, ctx := invoices(t, env, 1), t.Context()
		for _, c := range []struct {
			where string
			args  []any
			want  []int
		}{
			{"product NOT IN (?)", []any{[]string{"rye", "oats"}}, []int{3}},
			{"id in ( ? ) AND quantity > ?", []any{[]int64{1, 2}, 1}, []int{2}},
			{"id IN ($2) OR quantity IN ($2) OR product = $1", []any{"rye", []any{3}}, []int{1, 3}},
			{"id IN (?)", []any{[]int{}}, nil},
			{"id NOT IN (?)", []any{[]int(nil)}, []int{1, 2, 3}},
			{"id NOT IN (1, ?, abs(?))", []any{&[]int{2, 7}, -8}, []int{3}},
			{"id NOT IN ((?))", []any{[2]int{1, 2}}, []int{3}},
			{"product IN (?)", []any{"rye"}, []int{1}},
		} {
			equal(t, all(t, ctx, granary.Select[int](env.DB, "SELECT id FROM line WHERE "+c.where+" ORDER BY id", c.args...)), c.want)
		}
		equal(t, len(all(t, ctx, repo.Query().Where(granary.Raw[invoice]("billing_city NOT IN (?)", []string{"Oslo", "Graz"})))), 0)
		equal(t, len(all(t, ctx, repo.Query().Where(granary.Raw[invoice]("id NOT IN (?) AND paid = ?", []int{}, true)))), 1)
		_, err := env.DB.Exec(ctx, "DELETE FROM line WHERE id NOT IN (1, ?)", []int{})
		fails(t, err, granary.ErrQuery, "empty")
		if env.Engine == dbtest.Postgres {
			equal(t, all(t, ctx, granary.Select[int](env.DB, "SELECT id FROM line WHERE id = ANY($1) AND id IN ($1)", []int{2})), []int{2})
		}
		equal(t, exec(t, ctx, env.DB, "DELETE FROM line WHERE product NOT IN (?)", []string{"rye", "oats"}), 1)
	})
}
