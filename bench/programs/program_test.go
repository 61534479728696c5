package programs

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/sqlwatch"
)

// A program is a method of a service S, with what it must do and what must be found in it.
type program[S any] struct {
	name    string
	run     func(S, context.Context) (int, error)
	engines []dbtest.Engine // nil for all of its library's

	result     int
	payments   int // the rows that it adds to payments
	shipped    int // the purchases that it marks as shipped
	statements int // the least that it sends
	findings   []finding
}

// A finding is an N+1. Loop and caller are the names in two "// line:" comments.
type finding struct {
	count  int
	loop   string
	caller string
}

// A library has the programs of one file.
type library[S any] struct {
	file     string
	engines  []dbtest.Engine
	open     func(*testing.T, *dbtest.Env) S
	programs []program[S]
}

// test gives each program a database and a goroutine of its own. The loop here is
// therefore on no program's stack.
func (l library[S]) test(t *testing.T) {
	l.checkBalance(t)
	for _, p := range l.programs {
		engines := l.engines
		if p.engines != nil {
			engines = p.engines
		}
		t.Run(p.name, func(t *testing.T) {
			dbtest.On(t, engines, func(t *testing.T, env *dbtest.Env) {
				createShop(env)
				service := l.open(t, env)
				ctx, rec := sqlwatch.Record(t.Context())
				result, err := p.run(service, ctx)
				dbtest.Must(t, err)
				p.checkWork(t, env, rec, result)
				p.checkFindings(t, l.file, rec)
			})
		})
	}
}

func (l library[S]) checkBalance(t *testing.T) {
	t.Helper()
	faulty := 0
	for _, p := range l.programs {
		if len(p.findings) > 0 {
			faulty++
		}
	}
	if 2*faulty != len(l.programs) {
		t.Errorf("%d of %d programs have an N+1, want half", faulty, len(l.programs))
	}
}

func (p program[S]) checkWork(t *testing.T, env *dbtest.Env, rec *sqlwatch.Recorder, result int) {
	t.Helper()
	if result != p.result {
		t.Errorf("work: the result is %d, want %d", result, p.result)
	}
	payments := env.Rows("SELECT id FROM payments")
	if len(payments) != p.payments {
		t.Errorf("work: %d payments are stored, want %d", len(payments), p.payments)
	}
	shipped := env.Rows("SELECT id FROM purchases WHERE status = 'shipped'")
	if len(shipped) != p.shipped {
		t.Errorf("work: %d purchases are shipped, want %d", len(shipped), p.shipped)
	}
	recorded := len(rec.Statements())
	if recorded < p.statements {
		t.Errorf("work: %d statements were recorded, want at least %d", recorded, p.statements)
	}
}

func (p program[S]) checkFindings(t *testing.T, file string, rec *sqlwatch.Recorder) {
	t.Helper()
	var got, want []string
	for _, f := range rec.Repeats() {
		stack := f.Stack()
		if len(stack) == 0 {
			t.Fatalf("findings: no stack for %v", f)
		}
		if stack[len(stack)-1] != f.Caller {
			t.Errorf("findings: the stack %q does not end with the caller %s", stack, f.Caller)
		}
		got = append(got, describe(f.Count, stack[0], f.Caller))
	}
	for _, f := range p.findings {
		want = append(want, describe(f.count, line(t, file, f.loop), line(t, file, f.caller)))
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("findings: got\n%swant\n%sin full: %v", strings.Join(got, ""), strings.Join(want, ""), rec.Repeats())
	}
	duplicates := rec.Duplicates()
	if len(duplicates) > 0 { // no program asks for the same thing twice
		t.Errorf("findings: got the duplicates %v", duplicates)
	}
}

func describe(count int, loop, caller string) string {
	return fmt.Sprintf("\t%d at %s, by the loop at %s\n", count, caller, loop)
}

func line(t *testing.T, file, name string) string {
	t.Helper()
	return dbtest.Line(t, file, "// line: "+name+"\n")
}
