package stack

import (
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// maxGoroutines bounds a pause of the program, since the runtime shows another
// goroutine's stack only by stopping and printing them all.
const maxGoroutines = 500

// WithSpawner continues s, the present stack, into the goroutine that started this one,
// where s alone does not say which of the program's lines it comes from. It costs a
// traceback in those cases, and returns s in all others.
func (s *Stack) WithSpawner() *Stack {
	entry, ok := s.entry()
	switch {
	case ok && entry.rank == own && s.mayHaveSeveralGoStatements():
		return s.withGoStatement()
	case ok && entry.rank == dependency && entry.isClosure() && s.isForeign():
		return s.withWaitingSpawner(entry)
	}
	return s
}

// entry returns the function that the goroutine was started to run.
func (s *Stack) entry() (Frame, bool) {
	for _, f := range slices.Backward(s.all) {
		if f.Function != "runtime.goexit" && !strings.HasPrefix(f.Function, "sync.") {
			return f, true
		}
	}
	return Frame{}, false
}

// mayHaveSeveralGoStatements is false for a goroutine that package sync has started, and for a
// function literal that is, or may be, written in its go statement.
func (s *Stack) mayHaveSeveralGoStatements() bool {
	if len(s.all) < 2 {
		return false
	}
	entry := s.all[len(s.all)-2] // after runtime.goexit
	if entry.rank != own {
		return false
	}
	if !entry.isClosure() {
		return true
	}
	source := outlineOf(entry.File)
	return source.found && !slices.ContainsFunc(source.started, func(l lines) bool { return l.has(entry.Line) })
}

// withGoStatement adds the line of "go f(x)".
func (s *Stack) withGoStatement() *Stack {
	creator, _ := creatorOf(traceback(thisGoroutine))
	if creator.rank != own {
		return s
	}
	return newStack(slices.Concat(s.all, []Frame{creator}))
}

// withWaitingSpawner is for a library that does its work in a closure on another
// goroutine. It adds the stack of the one that waits, which has the program's frames.
func (s *Stack) withWaitingSpawner(closure Frame) *Stack {
	if runtime.NumGoroutine() > maxGoroutines {
		return s
	}
	goroutines := strings.Split(traceback(allGoroutines), "\n\n") // the present one is the first
	_, id := creatorOf(goroutines[0])
	at := slices.IndexFunc(goroutines, func(g string) bool { return strings.HasPrefix(g, "goroutine "+id+" ") })
	if at < 0 {
		return s
	}
	calls, _, _ := strings.Cut(goroutines[at], createdBy)
	spawner := parseFrames(calls)

	// It waits if it is still in the function that has the closure.
	waiting := slices.IndexFunc(spawner, func(f Frame) bool { return strings.HasPrefix(closure.Function, f.Function+".func") })
	if waiting < 0 {
		return s
	}
	return newStack(slices.Concat(s.all, spawner[waiting:]))
}

const createdBy = "\ncreated by "

type extent uint8

const (
	thisGoroutine extent = iota
	allGoroutines
)

func traceback(which extent) string {
	size := 8 << 10
	if which == allGoroutines {
		size *= 16
	}
	for ; ; size *= 4 {
		text := make([]byte, size)
		n := runtime.Stack(text, which == allGoroutines)
		if n < size {
			return string(text[:n])
		}
	}
}

// creatorOf returns the go statement in a goroutine's traceback, and the id of the
// goroutine that ran it.
func creatorOf(traceback string) (creator Frame, id string) {
	_, creation, _ := strings.Cut(traceback, createdBy)
	heading, rest, _ := strings.Cut(creation, "\n")
	function, id, _ := strings.Cut(heading, " in goroutine ")
	place, _, _ := strings.Cut(rest, "\n")
	return parseFrame(function, place), id
}

// parseFrames reads a traceback, in which a frame is "function(arguments)" and, on the
// next line, "\tfile:line +offset".
func parseFrames(traceback string) (all []Frame) {
	var function string
	for line := range strings.Lines(traceback) {
		if strings.HasPrefix(line, "\t") {
			all = append(all, parseFrame(function, line))
		} else {
			function = line[:max(strings.LastIndexByte(line, '('), 0)]
		}
	}
	return all
}

func parseFrame(function, place string) Frame {
	place, _, _ = strings.Cut(strings.TrimSpace(place), " +0x")
	file, line := SplitPlace(place)
	if line == 0 {
		return Frame{}
	}
	f := Frame{Function: strings.Clone(function), File: strings.Clone(file), Line: line}
	f.rank = rankOf(f)
	return f
}

// SplitPlace takes "file:line" apart. The line is 0 if there is none.
func SplitPlace(place string) (file string, line int) {
	colon := strings.LastIndexByte(place, ':')
	line, err := strconv.Atoi(place[colon+1:])
	if colon < 0 || err != nil {
		return place, 0
	}
	return place[:colon], line
}
