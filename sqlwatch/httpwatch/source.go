package httpwatch

import (
	"strings"

	"github.com/granary-go/granary/internal/watching/stack"
)

const (
	linesAround = 2  // on each side of a call
	maxExcerpts = 60 // on one page
)

// A call is one line of a stack.
type call struct {
	Place string
	Lines []sourceLine
}

type sourceLine struct {
	Number int
	Text   string
	IsCall bool
}

// sources cuts the excerpts of one page. The places come from recorded stacks, and
// never from a request for the page.
type sources struct {
	left  int // how many more excerpts may be shown
	files map[string][]string
}

func (s *sources) calls(places []string) []call {
	calls := make([]call, len(places))
	for i, place := range places {
		calls[i] = call{place, s.excerpt(place)}
	}
	return calls
}

func (s *sources) excerpt(place string) []sourceLine {
	if s.left == 0 {
		return nil
	}
	s.left--
	file, at := stack.SplitPlace(place)
	lines := s.linesOf(file)
	var excerpt []sourceLine
	for number := max(at-linesAround, 1); number <= min(at+linesAround, len(lines)); number++ {
		excerpt = append(excerpt, sourceLine{number, clip(lines[number-1]), number == at})
	}
	return excerpt
}

func (s *sources) linesOf(file string) []string {
	lines, known := s.files[file]
	if known {
		return lines
	}
	text, ok := stack.ReadSource(file)
	if ok {
		lines = strings.Split(string(text), "\n")
	}
	s.files[file] = lines
	return lines
}
