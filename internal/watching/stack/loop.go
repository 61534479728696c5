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
	"Query[...].InBatches",
}

// FromLoop is for a stack that has sent a statement several times. It returns the
// program's frames from the loop to the caller. Where the source does not show the
// loop, they start where the stack parts from origin, at which the recording began.
// Origin may be nil. It is certain of a plain loop of the program's.
func (s *Stack) FromLoop(origin *Stack) (path []Frame, isCertain bool) {
	at, best := s.findLoop(origin)
	if best == none || s.isForeign() {
		return s.Within(origin), false
	}
	return s.From(at), best == inLoop
}

// IsLooplessLibrary reports whether s has none of the program's frames and no loop, so
// that nothing says that its statements come from one place.
func (s *Stack) IsLooplessLibrary() bool {
	return s.isForeign() && !slices.ContainsFunc(s.Frames, func(f Frame) bool { return evidenceAt(f, nil) != none })
}

// SendsBatches reports whether the statement is a batcher's own, and the program does
// not call that in a loop.
func (s *Stack) SendsBatches(origin *Stack) bool {
	caller := slices.IndexFunc(s.all, func(f Frame) bool { return f.rank == own })
	if caller < 0 || !slices.ContainsFunc(s.all[:caller], isBatcher) {
		return false
	}
	_, best := s.findLoop(origin)
	return best < inClosure
}

func isBatcher(f Frame) bool {
	return slices.ContainsFunc(batchers, func(name string) bool { return strings.Contains(f.Function, name) })
}

// From returns the Frames from the one at an index to the caller, the outermost first.
func (s *Stack) From(at int) []Frame {
	path := slices.Clone(s.Frames[:at+1])
	slices.Reverse(path)
	return path
}

// findLoop returns the index in Frames of the innermost frame with the best evidence.
func (s *Stack) findLoop(origin *Stack) (at int, best evidence) {
	if len(s.Frames) == 0 {
		return 0, none
	}
	outwards := s.all[slices.Index(s.all, s.Frames[0]):]
	for i, f := range s.Frames {
		between := outwards[:slices.Index(outwards, f)] // what f called to get to the frame before
		outwards = outwards[len(between)+1:]
		found := evidenceAt(f, origin)
		if slices.ContainsFunc(between, func(f Frame) bool { return evidenceAt(f, origin) > retrying }) {
			found = max(found, inLibrary)
		}
		if found > best {
			at, best = i, found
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
