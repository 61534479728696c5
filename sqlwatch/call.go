package sqlwatch

import (
	"context"
	"database/sql"
	"reflect"
	"slices"

	"github.com/granary-go/granary/internal/watching/stack"
)

// A Call is how a driver or a library reports its statements. The nil Call means
// that nobody listens, and its methods must not be called.
type Call struct {
	ctx   context.Context
	scope scope
	stack *stack.Stack

	// prepaid is the round trips of its statement that Prepared has already counted.
	prepaid int
}

// Start begins a call under ctx, for its observers and for the given ones. It
// notes the caller, so it belongs in the goroutine that asked for the statement.
func Start(ctx context.Context, observers ...Observer) *Call {
	s := scopeOf(ctx)
	recorded := slices.ContainsFunc(s.observers, isRecorder)
	if !recorded && len(s.told) == 0 {
		for _, r := range followers.Get() {
			s.observers = with(s.observers, dropped{r})
		}
	}
	for _, o := range observers {
		if o != nil && !has(s.told, o) {
			s.observers = with(s.observers, o)
		}
	}
	if len(s.observers) == 0 {
		return nil
	}
	c := &Call{ctx: ctx, scope: s, stack: stack.Here()}
	if slices.ContainsFunc(s.observers, makesFindings) {
		c.stack = c.stack.WithSpawner()
	}
	return c
}

func isRecorder(o Observer) bool {
	_, ok := o.(*Recorder)
	return ok
}

func makesFindings(o Observer) bool {
	_, ok := o.(dropped)
	return ok || isRecorder(o)
}

// Below returns the context to pass to a driver, so that a wrapper further down
// does not report the same statements to the same observers.
func (c *Call) Below(ctx context.Context) context.Context {
	told := c.scope.observers
	if len(c.scope.told) > 0 {
		told = slices.Concat(c.scope.told, told)
	}
	return context.WithValue(ctx, scopeKey{}, &scope{told: told, allowed: c.scope.allowed})
}

// Report tells the observers of one of the call's statements. It fills in the
// Caller, and the Kind if that is empty, and copies what the Args refer to.
func (c *Call) Report(s Statement) {
	if s.Kind == "" {
		s.Kind = kindOf(s)
	}
	if slices.ContainsFunc(s.Args, mutable) {
		s.Args = slices.Clone(s.Args)
		for i, arg := range s.Args {
			s.Args[i] = frozen(arg)
		}
	}
	s.Caller = c.stack.Caller
	s.Intended = s.Intended || c.scope.allowed
	for _, o := range c.scope.observers {
		if r, ok := o.(*Recorder); ok {
			r.record(entry{s, c.stack}, s.RoundTrips-c.prepaid)
		} else {
			o.Observe(stack.NewContext(c.ctx, c.stack), s)
		}
	}
}

// Prepared is for a call that prepared a statement and ran none. It adds that round
// trip to the call's recordings.
func (c *Call) Prepared() {
	for _, o := range c.scope.observers {
		if r, ok := o.(*Recorder); ok {
			r.addRoundTrip()
		}
	}
}

func mutable(arg any) bool {
	if named, ok := arg.(sql.NamedArg); ok {
		return mutable(named.Value)
	}
	kind := reflect.ValueOf(arg).Kind()
	return kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map
}

// frozen returns an argument as it is now, since a loop may use its memory again.
func frozen(arg any) any {
	if named, ok := arg.(sql.NamedArg); ok {
		return sql.Named(named.Name, frozen(named.Value))
	}
	v := reflect.ValueOf(arg)
	switch {
	case !mutable(arg) || v.IsNil():
		return arg
	case v.Kind() == reflect.Pointer:
		return v.Elem().Interface()
	case v.Kind() == reflect.Slice:
		return reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v).Interface()
	default:
		copied := reflect.MakeMapWithSize(v.Type(), v.Len())
		for key, value := range v.Seq2() {
			copied.SetMapIndex(key, value)
		}
		return copied.Interface()
	}
}
