package sqlwatch_test

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
	"github.com/granary-go/granary/sqlwatch/watchtest"
)

func init() { dbtest.SeedProperties(200) }

// send reports a statement as a driver would.
func send(ctx context.Context, rows int, query string, args ...any) {
	sqlwatch.Start(ctx).Report(sqlwatch.Statement{SQL: query, Args: args, Rows: int64(rows), Start: time.Now()}) // the sending
}

func userByID(ctx context.Context, id int) {
	send(ctx, 1, "SELECT * FROM users WHERE id = ?", id) // the method
}

func line(t *testing.T, mark string) string {
	return dbtest.Line(t, "findings_test.go", "// the "+mark)
}

func TestAStackStartsAtItsLoop(t *testing.T) {
	for range 2 { // it has a recording for each turn, so it is not the loop
		ctx, rec := sqlwatch.Record(t.Context())
		userByID(ctx, 1)
		userByID(ctx, 2)
		equal(t, len(rec.Repeats()), 0)

		_ = slices.ContainsFunc([]int{3, 4, 5}, func(id int) bool { // the library's loop
			userByID(ctx, id) // the callback
			return false
		})
		found := rec.Repeats()
		want := []string{line(t, "library's loop"), line(t, "callback"), line(t, "method"), line(t, "sending")}
		equal(t, []any{len(found), found[0].Count, found[0].Caller, found[0].Stack()}, []any{1, 3, want[3], want})
		dbtest.Mentions(t, found[0].String(), strings.Join(want, "\n    at "))
	}
}

func lookUp(ctx context.Context, done *sync.WaitGroup, id int) {
	defer done.Done()
	userByID(ctx, id)
}

func TestGoroutinesAreToldApartByTheirGoStatements(t *testing.T) {
	ctx, rec := sqlwatch.Record(t.Context())
	var done sync.WaitGroup
	done.Add(7)
	load := func(id int) { lookUp(ctx, &done, id) }
	go load(1)
	go load(2)
	go lookUp(ctx, &done, 1)
	go lookUp(ctx, &done, 2)
	for id := range 3 {
		go lookUp(ctx, &done, id) // the fan-out
	}
	done.Wait()
	found := rec.Repeats()
	equal(t, []any{len(found), found[0].Count, found[0].Stack()[0]}, []any{1, 3, line(t, "fan-out")})
}

type forwarder struct{ to sqlwatch.Observer }

func (f forwarder) Observe(ctx context.Context, s sqlwatch.Statement) { f.to.Observe(ctx, s) }

func TestAStackPassesThroughAnObserverThatForwards(t *testing.T) {
	var rec sqlwatch.Recorder
	ctx := sqlwatch.Watch(t.Context(), forwarder{&rec})
	userByID(ctx, 1)
	userByID(ctx, 2)
	equal(t, len(rec.Repeats()), 0)
}

// A step of a random program calls the steps below it from separate lines, or one of
// them in a loop. A step with none below it sends a statement.
type step struct {
	turns       int
	left, right *step
}

func drawStep(t *rapid.T, depth int) *step {
	if depth == 0 {
		return &step{}
	}
	s := &step{left: drawStep(t, depth-1), turns: rapid.SampledFrom([]int{0, 0, 0, 1, 3}).Draw(t, "turns")}
	if s.turns == 0 {
		s.right = drawStep(t, depth-1)
	}
	return s
}

// run sends statements that all have one shape, and reports whether a loop went round.
func (s *step) run(ctx context.Context, serial *int) (looped bool) {
	switch {
	case s.left == nil:
		*serial++
		userByID(ctx, *serial)
		return false
	case s.right != nil:
		looped = s.left.run(ctx, serial)
		return s.right.run(ctx, serial) || looped
	}
	for range s.turns {
		looped = s.left.run(ctx, serial) // the random loop
	}
	return looped || s.turns > 1
}

func TestThereIsAFindingIfAndOnlyIfALoopWentRound(t *testing.T) {
	loop := line(t, "random loop")
	rapid.Check(t, func(rt *rapid.T) {
		program := drawStep(rt, rapid.IntRange(0, 3).Draw(rt, "depth"))
		ctx, rec := sqlwatch.Record(t.Context())
		looped := program.run(ctx, new(int))
		found := rec.Repeats()
		if looped != (len(found) > 0) {
			rt.Fatalf("looped is %v, and the findings are %v", looped, found)
		}
		for _, f := range found {
			if f.Stack()[0] != loop {
				rt.Fatalf("the loop is not first in %v", f)
			}
		}
	})
}

func marks(n int, item string) string { return strings.TrimSuffix(strings.Repeat(item+", ", n), ", ") }

func boxed(ids []int) (args []any) {
	for _, id := range ids {
		args = append(args, id)
	}
	return args
}

// spellings are the ways to do one thing to a list of ids.
var spellings = []func(ids []int) (string, []any){
	func(ids []int) (string, []any) {
		return "SELECT * FROM t WHERE kind = 'a' AND id IN (" + marks(len(ids), "?") + ")", boxed(ids)
	},
	func(ids []int) (string, []any) {
		return fmt.Sprintf("DELETE FROM t WHERE id IN ("+marks(len(ids), "%d")+")", boxed(ids)...), nil
	},
	func(ids []int) (string, []any) {
		return "INSERT INTO t VALUES " + marks(len(ids), "(?, f(1, 2))") + " ON DUPLICATE KEY UPDATE a = VALUES(a)", boxed(ids)
	},
	func(ids []int) (string, []any) {
		return "UPDATE t SET touched = $2 WHERE id = ANY($1)", []any{ids, ids[0]}
	},
	func(ids []int) (string, []any) {
		return "SELECT * FROM t WHERE id IN (SELECT value FROM json_each(:ids))",
			[]any{sql.Named("ids", strings.ReplaceAll(fmt.Sprint(ids), " ", ","))}
	},
}

func TestChunksOfManyRowsAreNoFindingsAndSmallOnesAre(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		spell := spellings[rapid.IntRange(0, len(spellings)-1).Draw(rt, "spelling")]
		size := rapid.SampledFrom([]int{1, 2, 9, 10, 64, 150}).Draw(rt, "size")
		ids := make([]int, rapid.IntRange(2*size, 5*size).Draw(rt, "ids"))
		for i := range ids {
			ids[i] = i
		}
		ctx, rec := sqlwatch.Record(t.Context())
		for chunk := range slices.Chunk(ids, size) {
			query, args := spell(chunk)
			send(ctx, len(chunk), query, args...)
		}
		if found := rec.Repeats(); (len(found) > 0) != (size < 10) {
			rt.Fatalf("chunks of %d have the findings %v", size, found)
		}
	})
}

func TestPagesAreToldFromOneListForEachOwner(t *testing.T) {
	for _, c := range []struct {
		query   string
		rows    int
		finding bool
	}{
		{"SELECT * FROM t WHERE owner = 40 AND id > %d ORDER BY id LIMIT 20", 20, false},
		{"SELECT * FROM t WHERE a < %d OR (a = %[1]d AND id > %[1]d) LIMIT 20", 20, false},
		{"SELECT * FROM t WHERE (a, id) >= (%d, 7) LIMIT 20", 20, false},
		{"SELECT * FROM t ORDER BY id LIMIT %d, 20", 20, false},
		{"DELETE FROM t WHERE id BETWEEN %d AND %[1]d + 19", 20, false},
		{"SELECT * FROM t ORDER BY id LIMIT 1 OFFSET %d", 1, true},
		{"SELECT * FROM t WHERE owner = %d ORDER BY id LIMIT 20", 20, true},
		{"SELECT * FROM t WHERE age > 3 AND owner IN (%d) LIMIT 20", 20, true},
		{"SELECT * FROM t WHERE data->>'owner' = '%d' LIMIT 20", 20, true},
		{"SELECT * FROM t WHERE owner = %d AND state IN (1, 2, 3, 4, 5, 6, 7, 8, 9, 10)", 20, true},
		{"SELECT * FROM t WHERE owner <=> %d LIMIT 20", 20, true},
		{"SELECT * FROM f(owner => %d) LIMIT 20", 20, true},
		{"SELECT * FROM t WHERE path <@ '%d' LIMIT 20", 20, true},
		{"SELECT * FROM t WHERE id IN (1, 2, 3, 4, 5, 6, 7, 8, %d, %[1]d, %[1]d, %[1]d)", 9, true},
		{"SELECT * FROM t WHERE " + strings.Repeat("(a = %[1]d AND b = 1) OR ", 60) + "FALSE", 60, false},
		{"SELECT count(*) FROM t WHERE day BETWEEN %d AND 99", 1, true},
	} {
		ctx, rec := sqlwatch.Record(t.Context())
		for turn := range 4 {
			send(ctx, c.rows, fmt.Sprintf(c.query, 20*turn))
		}
		if found := rec.Repeats(); (len(found) > 0) != c.finding {
			t.Errorf("%s: got the findings %v", c.query, found)
		}
	}
}

func TestWhatIsDoneOnceForEachPageIsNoFinding(t *testing.T) {
	for _, perPage := range []int{1, 2} {
		ctx, rec := sqlwatch.Record(t.Context())
		for page := range 4 {
			send(ctx, 20, "SELECT * FROM orders LIMIT 20 OFFSET ?", 20*page)
			for i := range perPage {
				send(ctx, 3, "SELECT * FROM customers WHERE id IN (?, ?, ?)", page, i, 7)
			}
		}
		equal(t, len(rec.Repeats()), perPage-1)
	}
}

func sumOfLeaves(ctx context.Context, first, count int) {
	if count == 1 {
		userByID(ctx, first)
		return
	}
	sumOfLeaves(ctx, first, count/2) // the left half
	sumOfLeaves(ctx, first+count/2, count/2)
}

func TestARecursionIsALoopAndAWrapperUsedTwiceIsNot(t *testing.T) {
	ctx, rec := sqlwatch.Record(t.Context())
	require := func(role int, next func()) func() {
		return func() {
			userByID(ctx, role)
			next()
		}
	}
	handler := func() {}
	for role := range 2 {
		handler = require(role, handler)
	}
	handler()
	equal(t, len(rec.Repeats()), 0)

	sumOfLeaves(ctx, 0, 64)
	found := rec.Repeats()
	equal(t, []any{len(found), found[0].Count, found[0].Stack()[0]}, []any{1, 64, line(t, "left half")})
}

func FuzzFindings(f *testing.F) {
	for _, seed := range []string{"IN (", "VALUES (?), (", "ANY($9", ") , ( ? :a @b $c", "BETWEEN AND ARRAY[", `"`} {
		f.Add("SELECT " + strings.Repeat(seed, 3))
	}
	f.Fuzz(func(t *testing.T, query string) {
		ctx, rec := sqlwatch.Record(t.Context())
		for _, arg := range []any{nil, []int{1}, map[string]any{"a": nil}, sql.Named("b", "[1,")} {
			send(ctx, 1000, query, arg)
		}
		if found := rec.Repeats(); len(found) > 1 {
			t.Errorf("one loop has the findings %v", found)
		}
	})
}

func TestFindingsCanBeIgnoredFromOutside(t *testing.T) {
	scenario := func(ctx context.Context) {
		for id := range 3 {
			userByID(ctx, id/2) // the ignored loop
		}
	}
	ctx, rec := sqlwatch.Record(t.Context())
	scenario(ctx)
	place := line(t, "ignored loop")
	place = place[strings.LastIndex(place, "/")+1:]
	for _, c := range []struct {
		ignore   sqlwatch.Ignore
		findings int
	}{
		{sqlwatch.Ignore{Callers: []string{place}}, 0},
		{sqlwatch.Ignore{Callers: []string{"_test.userByID"}}, 0},
		{sqlwatch.Ignore{Callers: []string{"sqlwatch/findings_"}}, 0},
		{sqlwatch.Ignore{SQL: []string{`from  "Users" where id = $1`}}, 0},
		{sqlwatch.Ignore{Callers: []string{"", place[1:], place + "0"}, SQL: []string{"", "orders"}}, 2},
	} {
		rest := rec.Ignoring(c.ignore)
		equal(t, []int{len(rest.Repeats()) + len(rest.Duplicates()), rest.Count(sqlwatch.Select)}, []int{c.findings, 3})
	}
	equal(t, len(rec.Repeats()), 1)
	watchtest.Run(t, scenario, watchtest.NoRepeats(), watchtest.Ignoring(sqlwatch.Ignore{SQL: []string{"users"}}))
}

func TestQuotesInAnIgnoredStatementAreNoValues(t *testing.T) {
	ctx, rec := sqlwatch.Record(t.Context())
	for id := range 3 {
		sqlwatch.Start(ctx).Report(sqlwatch.Statement{SQL: "SELECT * FROM `users` WHERE id = ?", Args: []any{id}, System: "mysql"})
	}
	for part, findings := range map[string]int{`"sessions"`: 1, `FROM "users"`: 0} {
		equal(t, len(rec.Ignoring(sqlwatch.Ignore{SQL: []string{part}}).Repeats()), findings)
	}
}

func TestALoopOfCallsIsFound(t *testing.T) {
	dbtest.On(t, []dbtest.Engine{dbtest.Postgres, dbtest.MySQL}, func(t *testing.T, env *dbtest.Env) {
		db, param := watched(t, env)
		env.Exec("CREATE PROCEDURE put(v int) " + env.Pick("", "LANGUAGE sql AS 'INSERT INTO t VALUES (v)'", "INSERT INTO t VALUES (v)"))
		calls := func(n int) func(context.Context) {
			return func(ctx context.Context) {
				for i := range n {
					must(t, second(db.ExecContext(ctx, "CALL put("+param+")", i)))
				}
			}
		}
		dbtest.Mentions(t, dbtest.Failure(t, func(spy testing.TB) { watchtest.DoesNotGrow(spy, 1, 3, calls) }),
			"calls: 1 at size 1, but 3 at size 3", "N+1: 3 like calls at")
	})
}

func TestANamedArgumentKeepsItsName(t *testing.T) {
	db, _ := watched(t, dbtest.New(t, dbtest.SQLite))
	ctx, rec := sqlwatch.Record(t.Context())
	buffer := []byte("a")
	must(t, db.QueryRowContext(ctx, "SELECT :text", sql.Named("text", buffer)).Scan(new(string)))
	buffer[0] = 'b'
	equal(t, rec.Statements()[0].Args, []any{sql.Named("text", []byte("a"))})
}
