package conformance

import (
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/sqlite"
	"github.com/granary-go/granary/sqlwatch"
)

type barrel struct {
	ID, Version int64
	Cellar      int64
	Code        string
	Labels      []string
}

var barrelMapping = mapping.Of[barrel, int64]("barrel", mapping.Generated(), mapping.Version("Version"), mapping.Children("Labels", "label"))

// A cellar is a SQLite file without a write-ahead log, whose header therefore counts its commits.
type cellar struct {
	*granary.Repository[barrel, int64]
	t       *testing.T
	path    string
	db      *granary.DB
	outside *sql.DB
}

// clauses vary a cellar's schema.
type clauses struct{ unique, reference string }

var deferredKeys = clauses{reference: "DEFERRABLE INITIALLY DEFERRED"}

func newCellar(t *testing.T, with clauses, opts ...granary.Option) cellar {
	d := cellar{t: t, path: filepath.Join(t.TempDir(), "cellar.db")}
	var err error
	d.outside, err = sql.Open("sqlite", d.path+"?_busy_timeout=30000")
	must(t, err)
	t.Cleanup(func() { must(t, d.outside.Close()) })
	_, err = d.outside.ExecContext(t.Context(), `CREATE TABLE jam (n int);
		CREATE TABLE cellar (id INTEGER PRIMARY KEY); INSERT INTO cellar VALUES (0);
		CREATE TABLE barrel (id INTEGER PRIMARY KEY, version int NOT NULL, code text NOT NULL UNIQUE `+with.unique+`,
			cellar int NOT NULL REFERENCES cellar `+with.reference+`);
		CREATE TABLE label (barrel_id int NOT NULL REFERENCES barrel, value text NOT NULL CHECK (value <> 'bad'))`)
	must(t, err)
	d.db, err = granary.Open(t.Context(), sqlite.File(d.path), opts...)
	must(t, err)
	t.Cleanup(func() { must(t, d.db.Close()) })
	d.Repository, err = granary.NewRepository(d.db, barrelMapping)
	must(t, err)
	must(t, d.Add(t.Context(), &barrel{Code: "first"}))
	return d
}

func (d cellar) commits() int {
	file, err := os.ReadFile(d.path)
	must(d.t, err)
	return int(binary.BigEndian.Uint32(file[24:]))
}

// stored reads from outside, so it sees only what has been committed.
func (d cellar) stored(code string) (found bool, err error) {
	err = d.outside.QueryRowContext(d.t.Context(), "SELECT EXISTS (SELECT 1 FROM barrel WHERE code = ?)", code).Scan(&found)
	return found, err
}

// adding returns a call that adds p, and at once checks that the file agrees with the outcome.
func (d cellar) adding(p *barrel) func(context.Context) error {
	return func(ctx context.Context) error {
		err := d.Add(ctx, p)
		stored, readErr := d.stored(p.Code)
		shouldBeStored := err == nil || errors.Is(err, granary.ErrDuplicate)
		if readErr != nil || stored != shouldBeStored || (p.ID != 0) != (err == nil) {
			d.t.Errorf("%+v: the save gave %v, and stored is %v (%v)", p, err, stored, readErr)
		}
		return err
	}
}

func TestSavesThatWaitForSQLitesWriterShareACommit(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name    string
		schema  clauses
		option  granary.Option
		commits int
	}{
		{"merged", clauses{}, granary.Option{}, 1},
		{"turned off", clauses{}, granary.WithoutMerging(), 4},
		{"a statement could roll all back", clauses{unique: "ON CONFLICT ROLLBACK"}, granary.Option{}, 4},
		{"a constraint is deferred", deferredKeys, granary.Option{}, 4},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := newCellar(t, c.schema, c.option)
			before := d.commits()
			j := newJam(t, d.db)
			type outcome struct {
				got  <-chan error
				want error
			}
			var outcomes []outcome
			add := func(p barrel, want error) {
				outcomes = append(outcomes, outcome{j.add(t.Context(), d.adding(&p)), want})
			}
			add(barrel{Code: "orphan, and first", Cellar: 9}, granary.ErrConstraint)
			add(barrel{Code: "a", Labels: []string{"x"}}, nil)
			add(barrel{Code: "a"}, granary.ErrDuplicate)
			add(barrel{Code: "orphan", Cellar: 9}, granary.ErrConstraint)
			add(barrel{Code: "b"}, nil)
			add(barrel{Code: "half written", Labels: []string{"x", "bad"}}, granary.ErrConstraint)
			add(barrel{Code: "c"}, nil)

			ctx, cancel := context.WithCancel(t.Context())
			cancelled := j.add(ctx, d.adding(&barrel{Code: "cancelled"}))
			cancel()
			fails(t, <-cancelled, context.Canceled)

			ctx, shared := sqlwatch.Record(t.Context())
			outcomes = append(outcomes, outcome{j.add(ctx, d.adding(&barrel{Code: "d"})), nil})
			add(barrel{Code: "orphan, and last", Cellar: 9}, granary.ErrConstraint)
			j.clear()

			for i, o := range outcomes {
				if err := <-o.got; !errors.Is(err, o.want) {
					t.Errorf("save %d: got %v, want %v", i, err, o.want)
				}
			}
			equal(t, d.commits()-before, c.commits)
			ctx, alone := sqlwatch.Record(t.Context())
			must(t, d.Add(ctx, &barrel{Code: "e"}))
			equal(t, verbs(shared), verbs(alone))
		})
	}
}

func verbs(rec *sqlwatch.Recorder) (all []string) {
	for _, s := range rec.Statements() {
		all = append(all, s.SQL[:5])
	}
	return all
}

func TestNoFunctionRunsAgainForAnotherSavesFailure(t *testing.T) {
	t.Parallel()
	d := newCellar(t, clauses{})
	j := newJam(t, d.db)
	j.add(t.Context(), d.adding(&barrel{Code: "a"}))
	runs := 0
	updated := j.add(t.Context(), func(ctx context.Context) error {
		// Its read must not count as its wait for the writer.
		var armed atomic.Bool
		return d.Update(dbtest.OnWait(t.Context(), func() {
			if armed.Load() {
				ctx.Done()
			}
		}), 1, func(_ context.Context, p *barrel) error {
			runs++
			p.Code = "renamed"
			armed.Store(true)
			return nil
		})
	})
	failed := j.add(t.Context(), d.adding(&barrel{Code: "b", Cellar: 9}))
	before := d.commits()
	j.clear()
	must(t, <-updated)
	fails(t, <-failed, granary.ErrConstraint, "FOREIGN KEY")
	equal(t, []int{runs, d.commits() - before}, []int{1, 1})
}

func TestALargeSaveCommitsAlone(t *testing.T) {
	t.Parallel()
	d := newCellar(t, clauses{})
	before := d.commits()
	j := newJam(t, d.db)
	small := j.add(t.Context(), d.adding(&barrel{Code: "small"}))
	large := j.add(t.Context(), d.adding(&barrel{Code: "large", Labels: make([]string, 300)}))
	j.clear()
	must(t, errors.Join(<-small, <-large))
	equal(t, d.commits()-before, 2)
}

func TestADuplicateOfALostSaveIsNone(t *testing.T) {
	t.Parallel()
	d := newCellar(t, clauses{})
	pool, err := sql.Open("sqlite", d.path+"?_busy_timeout=1")
	must(t, err)
	defer func() { must(t, pool.Close()) }()
	db, err := granary.Open(t.Context(), sqlite.Pool(pool))
	must(t, err)
	defer db.Close()
	d.Repository, err = granary.NewRepository(db, barrelMapping)
	must(t, err)
	get(t, t.Context(), d.Repository, 1)

	reader, err := d.outside.BeginTx(t.Context(), nil) // without a write-ahead log, it keeps others from committing
	must(t, err)
	defer func() { must(t, reader.Rollback()) }()
	must(t, reader.QueryRowContext(t.Context(), "SELECT count(*) FROM barrel").Scan(new(int)))

	j := newJam(t, db)
	first := j.add(t.Context(), d.adding(&barrel{Code: "a"}))
	second := j.add(t.Context(), d.adding(&barrel{Code: "a"}))
	j.clear()
	dbtest.Mentions(t, fmt.Sprint(<-first), "locked")
	dbtest.Mentions(t, fmt.Sprint(<-second), "locked")
}

func TestSharedCommitsTellTheTruthUnderDeadlines(t *testing.T) {
	t.Parallel()
	env := dbtest.New(t, dbtest.SQLite)
	repo := dbtest.Repository(env, mapping.Of[barrel, int64]("barrel", mapping.Version("Version"), mapping.Children("Labels", "label")))
	var mu sync.Mutex
	outcomes := map[int64]error{}
	must(t, together(32, func(client int) error {
		random := rand.New(rand.NewPCG(1, uint64(client)))
		for i := range 30 {
			p := &barrel{ID: int64(100*client + i + 1), Labels: []string{"a", "b"}}
			ctx, cancel := context.WithTimeout(t.Context(), time.Duration(random.IntN(20_000))*time.Microsecond)
			if i%2 == 0 {
				ctx = t.Context()
			}
			err := repo.Add(ctx, p)
			cancel()
			if err != nil && i%2 == 0 {
				return fmt.Errorf("a save with no deadline has failed: %w", err)
			}
			mu.Lock()
			outcomes[p.ID] = err
			mu.Unlock()
		}
		return nil
	}))
	for id, outcome := range outcomes {
		p, err := repo.Get(t.Context(), id)
		isKnown := !errors.Is(outcome, granary.ErrOutcomeUnknown)
		if isKnown && (outcome == nil) != (err == nil) {
			t.Errorf("the save of %d gave %v, and a get gives %v", id, outcome, err)
		}
		if err == nil {
			equal(t, p.Labels, []string{"a", "b"})
		}
	}
}

// A pool of the caller's begins without the write lock.
func TestASaveOnAPlainPoolWaitsForAnotherProcess(t *testing.T) {
	t.Parallel()
	env := dbtest.NewBaseline(t, dbtest.SQLite)
	repo := invoices(t, env, 1)
	other, err := env.Outside.BeginTx(t.Context(), nil)
	must(t, err)
	_, err = other.ExecContext(t.Context(), "UPDATE invoice SET version = version")
	must(t, err)

	impatient, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	fails(t, setQuantity(impatient, repo, 1, 7), context.DeadlineExceeded)

	time.AfterFunc(50*time.Millisecond, func() { _ = other.Commit() })
	must(t, setQuantity(t.Context(), repo, 1, 50))
	equal(t, get(t, t.Context(), repo, 1).lines[0].quantity, 50)
}

// A new connection reads a virtual table's settings while it prepares the save's first statement.
func TestASaveWithAFullTextTriggerWaitsForAnotherProcess(t *testing.T) {
	type memo struct {
		ID   int
		Body string
	}
	t.Parallel()
	env := dbtest.New(t, dbtest.SQLite)
	env.Exec("CREATE TABLE memo (id int PRIMARY KEY, body text NOT NULL)", "CREATE VIRTUAL TABLE search USING fts5(body)",
		"CREATE TRIGGER indexed AFTER INSERT ON memo BEGIN INSERT INTO search VALUES (new.body); END")
	pool, err := sql.Open("sqlite", env.Address+"?_pragma=busy_timeout(30000)")
	must(t, err)
	t.Cleanup(func() { must(t, pool.Close()) })
	pool.SetMaxIdleConns(0)
	memos := dbtest.RepositoryOn(t, open(t, sqlite.Pool(pool)), mapping.Of[memo, int]("memo"))

	other, err := env.Outside.BeginTx(t.Context(), nil)
	must(t, err)
	_, err = other.ExecContext(t.Context(), "INSERT INTO memo VALUES (1, 'first')")
	must(t, err)
	time.AfterFunc(200*time.Millisecond, func() { _ = other.Commit() })
	must(t, memos.Add(t.Context(), &memo{2, "second"}))
	rows(t, env.Rows("SELECT body FROM search"), "first", "second")
}
