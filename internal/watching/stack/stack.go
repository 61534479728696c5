// Package stack says which of a program's own lines led to a statement, and which of
// them is in a loop.
package stack

import (
	"context"
	"fmt"
	"iter"
	"runtime"
	"slices"
	"strings"
	"sync"
)

// A Stack is the calls of a goroutine at one moment. It never changes.
type Stack struct {
	// Caller is the "file:line" of the innermost of the program's own frames. If there
	// are none, it is the nearest thing to one.
	Caller string

	// Key is equal for two stacks that have the same Frames.
	Key string

	// Frames are the program's own, the innermost first. If there are none, they are
	// those of its dependencies.
	Frames []Frame

	all []Frame // of every rank, the innermost first
}

func newStack(all []Frame) *Stack {
	s := &Stack{all: all, Frames: ranked(all, own)}
	if len(s.Frames) == 0 {
		s.Frames = ranked(all, generated)
	}
	if len(s.Frames) > 0 {
		s.Caller = s.Frames[0].Place()
	} else {
		s.Frames = ranked(all, dependency)
	}
	if s.Caller == "" && len(s.Frames) > 0 {
		s.Caller = s.Frames[len(s.Frames)-1].Place() // the outermost is the nearest to the user
	}
	s.Key = keyOf(s.Frames)
	return s
}

func ranked(all []Frame, r rank) []Frame {
	return slices.DeleteFunc(slices.Clone(all), func(f Frame) bool { return f.rank != r })
}

func keyOf(parts ...[]Frame) string {
	var key strings.Builder
	for _, f := range slices.Concat(parts...) {
		if f.site == 0 {
			key.WriteString(f.Place() + " ")
		} else {
			fmt.Fprintf(&key, "%x ", f.site)
		}
	}
	return key.String()
}

// At returns a stack of which only the caller is known.
func At(caller string) *Stack { return &Stack{Caller: caller, Key: caller} }

// isForeign reports whether s has the frames of dependencies, and none of the program's.
func (s *Stack) isForeign() bool { return len(s.Frames) > 0 && s.Frames[0].rank == dependency }

// Shallower yields the Key that s would have with one level less of each recursion in
// it, the innermost first, and the index in Frames of the call that opens that level.
func (s *Stack) Shallower() iter.Seq2[string, int] {
	return func(yield func(string, int) bool) {
		inner := map[string]int{} // by function
		for i, f := range s.Frames {
			again, recurs := inner[f.Function]
			if recurs && !yield(keyOf(s.Frames[:again+1], s.Frames[i+1:]), i) {
				return
			}
			inner[f.Function] = i
		}
	}
}

// Collapsed is for a stack that has one function so often that it must be a recursion. It
// returns the Key without the outer levels, and the index in Frames of the innermost
// recursive call.
func (s *Stack) Collapsed() (key string, call int, ok bool) {
	const leastLevels = 5
	levels := map[string][]int{} // by function
	for i, f := range s.Frames {
		levels[f.Function] = append(levels[f.Function], i)
	}
	for _, f := range s.Frames {
		at := levels[f.Function]
		if len(at) >= leastLevels {
			return keyOf(s.Frames[:at[0]+1], s.Frames[at[len(at)-1]+1:]), at[1], true
		}
	}
	return "", 0, false
}

const (
	usualDepth = 96
	maxDepth   = 512  // frames further out are left off
	maxKnown   = 4096 // recursion gives a program any number of stacks
)

// known spares each statement the work of naming and ranking its frames.
var known = struct {
	sync.RWMutex
	byHash map[uint64]*Stack
}{byHash: map[uint64]*Stack{}}

// Here returns the stack of the function that called the caller of Here.
func Here() *Stack {
	const skip = 3
	var usual [usualDepth]uintptr
	pcs := usual[:runtime.Callers(skip, usual[:])]
	if len(pcs) == usualDepth {
		deep := make([]uintptr, maxDepth)
		pcs = deep[:runtime.Callers(skip, deep)]
	}

	var hash uint64
	for _, pc := range pcs {
		hash = hash*1_000_003 + uint64(pc)
	}
	known.RLock()
	s := known.byHash[hash]
	known.RUnlock()
	if s != nil && slices.EqualFunc(s.all, pcs, func(f Frame, pc uintptr) bool { return f.site == pc }) {
		return s
	}

	all := make([]Frame, len(pcs))
	for i, pc := range pcs {
		all[i] = frameAt(pc)
	}
	s = newStack(all)
	known.Lock()
	defer known.Unlock()
	if len(known.byHash) == maxKnown {
		clear(known.byHash)
	}
	known.byHash[hash] = s
	return s
}

type contextKey struct{}

// NewContext returns the context in which an observer is told of a statement from s.
func NewContext(ctx context.Context, s *Stack) context.Context {
	return context.WithValue(ctx, contextKey{}, s)
}

// FromContext returns the stack that ctx carries, if that is the caller's, and else
// one of the caller alone.
func FromContext(ctx context.Context, caller string) *Stack {
	if ctx == nil {
		return At(caller)
	}
	s, ok := ctx.Value(contextKey{}).(*Stack)
	if !ok || s.Caller != caller {
		return At(caller)
	}
	return s
}
