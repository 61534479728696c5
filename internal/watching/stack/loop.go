package stack

import (
	"slices"
	"strings"
)

// Evidence is how strongly a frame's place in the source suggests that it is the loop
// behind a repeated statement.
type evidence uint8

const (
	none      evidence = iota
	retrying           // a loop of the program's that ends at its first success
	inLibrary          // a loop in a library that calls the program back
	inClosure          // a function literal that is written in a loop, such as a goroutine's
	inLoop             // a loop of the program's
)

// batchers are the functions of libraries whose own loop is the cure for an N+1.
var batchers = []string{
	"gorm.io/gorm.(*DB).CreateInBatches",
	"gorm.io/gorm.(*DB).FindInBatches",
}

// Blame is for a stack that has sent a statement several times. It returns the
// program's frames from the loop to the caller. Where the source does not show the
// loop, they start where the stack parts from origin, at which the recording began.
// Origin may be nil.
//
// It reports false if the program is not at fault: the loop is a library's way through
// batches, or the stack is a library's own and has no loop.
func (s *Stack) Blame(origin *Stack) ([]Frame, bool) {
	if s.isForeign() {
		loops := slices.ContainsFunc(s.Frames, func(f Frame) bool { return evidenceAt(f, origin) != none })
		return nil, loops
	}
	if len(s.Frames) == 0 {
		return nil, true
	}
	at, best := s.findLoop(origin)
	if best < inClosure && s.isBatched(origin) {
		return nil, false
	}
	if best == none {
		return s.Within(origin), true
	}
	return s.From(at), true
}

// From returns the Frames from the one at an index to the caller, the outermost first.
func (s *Stack) From(at int) []Frame {
	path := slices.Clone(s.Frames[:at+1])
	slices.Reverse(path)
	return path
}

// findLoop returns the index in Frames of the innermost frame with the best evidence.
func (s *Stack) findLoop(origin *Stack) (at int, best evidence) {
	next := 0 // the index of this frame in Frames, or of the next one outwards
	for _, f := range s.all {
		if next == len(s.Frames) {
			break
		}
		isProgram := f == s.Frames[next]
		if !isProgram && next == 0 {
			continue // it is what the caller called
		}
		found := evidenceAt(f, origin)
		if !isProgram && found > retrying {
			found = inLibrary
		}
		if found > best {
			at, best = next, found
		}
		if isProgram {
			next++
		}
	}
	return at, best
}

// evidenceAt leaves out the loops around origin, each turn of which has its own recording.
func evidenceAt(f Frame, origin *Stack) evidence {
	best := none
	for _, l := range loopsOf(f.File) {
		if !l.repeated.has(f.Line) || origin.passesThrough(f.File, l.repeated) {
			continue
		}
		switch {
		case l.retries:
			best = max(best, retrying)
		case l.inClosure(f.Line):
			best = max(best, inClosure)
		default:
			best = inLoop
		}
	}
	return best
}

func (s *Stack) passesThrough(file string, within lines) bool {
	return s != nil && slices.ContainsFunc(s.all, func(f Frame) bool { return f.File == file && within.has(f.Line) })
}

// isBatched reports whether a batcher sends the statement, or a function that it calls
// once for each batch.
func (s *Stack) isBatched(origin *Stack) bool {
	calledBack := false
	for _, f := range s.all {
		if slices.ContainsFunc(batchers, func(name string) bool { return strings.HasPrefix(f.Function, name) }) {
			return true
		}
		calledBack = calledBack || f == s.Frames[0]
		mayLoop := calledBack && (!hasSource(f.File) || evidenceAt(f, origin) > retrying)
		if mayLoop {
			return false
		}
	}
	return false
}

// Within returns the program's frames from where s parts from origin to the caller.
// Origin may be nil.
func (s *Stack) Within(origin *Stack) []Frame {
	if len(s.Frames) == 0 || s.isForeign() {
		return nil
	}
	at := len(s.Frames) - 1
	if origin == nil {
		return s.From(at)
	}
	for _, shared := range slices.Backward(origin.Frames) {
		if at == 0 || s.Frames[at] != shared {
			break
		}
		at--
	}
	return s.From(at)
}
