package simulation

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/granary-go/granary/cache"
	"github.com/granary-go/granary/internal/caching/guard"
)

// A protocol is what an instance uses of one build's package guard.
type protocol interface {
	settle(context.Context)
	read(ctx context.Context, key, subject, guardName string, load func() string) (value string, hit bool)
	mark(ctx context.Context, guardNames func(subjects []string) []string) (release func(known bool), err error)
	Close()
}

// A build makes an instance's protocol.
type build func(cache.Store) protocol

// current is the protocol of the checkout.
type current struct {
	*guard.Cache
	subjects sync.Map
}

func thisBuild(s cache.Store) protocol {
	c, _ := guard.New(s, config, "", func(context.Context, string, cache.Stats) {}) // the config is valid
	c.Woken = s.(connection).standAside
	return &current{Cache: c}
}

func (c *current) settle(ctx context.Context) { c.Settle(ctx) }

func (c *current) read(ctx context.Context, key, subject, guardName string, load func() string) (value string, hit bool) {
	subjects, _ := c.subjects.LoadOrStore(subject, &guard.Subjects{Names: []string{subject}})
	region := c.Region("")
	read := &guard.Read{
		Region:   region,
		Subjects: subjects.(*guard.Subjects),
		Items:    []guard.Item{{Key: region.Entry(key), Guard: c.Guard(guardName)}},
		Fill:     true,
	}
	use := func(_ int, payload string) bool {
		value, hit = payload, true
		return true
	}
	_ = c.Read(ctx, read, use, func([]int, bool) ([]*string, error) { // it fails only if this does
		value = load()
		return []*string{&value}, nil
	})
	return value, hit
}

func (c *current) mark(ctx context.Context, guardNames func([]string) []string) (func(bool), error) {
	return c.Mark(ctx, guard.Write{Guards: func(subjects []string) (keys []string) {
		for _, name := range guardNames(subjects) {
			keys = append(keys, c.Guard(name))
		}
		return keys
	}})
}

// An instance is a process with a DB.
type instance struct {
	*world
	protocol protocol
	spare    dice // for the calls that have no context of the caller's

	pausedUntil  time.Duration
	stalledUntil time.Duration // the store does not answer it
	cutOffUntil  time.Duration // the store refuses it
	stopping     bool
	dead         bool // nothing that it does from now on has an effect
}

func (w *world) startInstance(random dice) *instance {
	random = random.split()
	in := &instance{world: w, spare: random.split()}
	in.protocol = w.builds[random.IntN(len(w.builds))](connection{in})
	w.running.Go(func() {
		time.Sleep(random.upTo(100 * time.Millisecond))
		if random.oneIn(2) { // else it was opened in a hurry
			in.protocol.settle(random.context())
		}
		for _, work := range []func(dice){in.read, in.read, in.write, in.write} {
			own := random.split()
			w.running.Go(func() { in.repeat(own, work) })
		}
		for in.goesOn() {
			time.Sleep(random.upTo(time.Second))
		}
		in.protocol.Close() // while some of the work may be under way
	})
	return in
}

func (in *instance) goesOn() (goesOn bool) {
	in.locked(func() { goesOn = !in.stopping && !in.dead && in.now() < lifetime })
	return goesOn
}

func (in *instance) repeat(random dice, work func(dice)) {
	for in.goesOn() {
		work(random)
	}
}

// step takes a little time, or sits out a pause. It reports whether the instance is alive.
func (in *instance) step(random dice) (alive bool) {
	wait := random.between(50*time.Microsecond, 20*time.Millisecond)
	for wait > 0 {
		time.Sleep(wait)
		in.locked(func() {
			wait = in.pausedUntil - in.now()
			alive = !in.dead
		})
		if wait > 0 {
			wait += random.upTo(time.Millisecond)
		}
	}
	return alive
}

// read gets a row, mostly through the cache.
func (in *instance) read(random dice) {
	time.Sleep(random.between(5*time.Millisecond, 500*time.Millisecond))
	op := read{row: row(random.IntN(rowCount)), how: access(random.IntN(accessCount)), call: in.now()}
	if op.call < in.cachedFrom[op.row.subject(op.how)] {
		op.how = uncached
	}
	load := func() (value string) {
		in.step(random)
		in.locked(func() { value = strconv.Itoa(in.rows[op.row]) })
		if random.oneIn(20) { // a slow answer
			time.Sleep(random.upTo(time.Second))
		}
		in.step(random)
		return value
	}
	var value string
	if op.how == uncached {
		value = load()
	} else {
		value, op.hit = in.protocol.read(random.context(), op.row.entry(op.how), op.row.subject(op.how), op.row.guard(op.how), load)
	}
	op.value, _ = strconv.Atoi(value)
	in.locked(func() {
		op.end = in.now()
		if !in.dead {
			in.history.reads = append(in.history.reads, op)
		}
	})
}

// write sets a row to a new value.
func (in *instance) write(random dice) {
	time.Sleep(random.upTo(6 * time.Second))
	op := &write{row: row(random.IntN(rowCount)), call: in.now(), end: never}
	var guards []string
	release, err := in.protocol.mark(random.context(), func(subjects []string) []string {
		in.step(random)
		guards = op.row.guardsGiven(subjects)
		return guards
	})
	if err != nil {
		return
	}
	op.marked = guards
	if !in.step(random) {
		return
	}
	known := in.commit(random, op)
	in.step(random)
	released := in.now()
	release(known)
	in.locked(func() {
		gaveUp := in.stopping || in.now() >= min(lifetime, released+writeDeadline)
		op.confirmed = !gaveUp
		if known && !in.dead {
			op.end = in.now()
		}
	})
}

// commit sends a write to the database, where it lands even if the instance dies. It reports
// whether the instance has heard so.
func (in *instance) commit(random dice, op *write) (known bool) {
	delay := random.between(20*time.Millisecond, 950*time.Millisecond)
	if in.faults.slowCommits && random.oneIn(5) {
		delay = random.upTo(writeDeadline + 2*time.Second)
	}
	land := func() {
		time.Sleep(delay)
		in.locked(func() {
			in.history.writes = append(in.history.writes, op)
			op.value = len(in.history.writes)
			op.landed = in.now()
			in.rows[op.row] = op.value
		})
	}
	if in.faults.lostAnswers && random.oneIn(8) {
		in.running.Go(land)
		return false
	}
	land()
	return true
}
