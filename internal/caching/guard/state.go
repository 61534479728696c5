package guard

import (
	"crypto/rand"
	"encoding/binary"
	"time"
)

// A state is a guard's value: its token, then for each mark its writer's id and its
// deadline in Unix milliseconds. Instances of all versions must agree on this.
type state string

const (
	tokenSize = 16
	idSize    = 8
	markSize  = idSize + 8
)

func random(n int) string {
	b := make([]byte, n)
	_, _ = rand.Read(b) // it never fails
	return string(b)
}

// open reports whether the guard exists and has no mark. It is then its token.
func (s state) open() bool { return len(s) == tokenSize }

// renewed returns the guard with a new token, and without the marks that are past
// their deadlines or belong to writer.
func (s state) renewed(now time.Time, writer string) state {
	next := state(random(tokenSize))
	for at := tokenSize; at+markSize <= len(s); at += markSize {
		mark := s[at : at+markSize]
		owner := string(mark[:idSize])
		deadline := int64(binary.BigEndian.Uint64([]byte(mark[idSize:])))
		if owner != writer && deadline > now.UnixMilli() {
			next += mark
		}
	}
	return next
}

// invalidated returns the guard with a new token, and the marks of all living writers.
func (s state) invalidated(now time.Time) state { return s.renewed(now, "") }

// marked returns the guard with writer's mark.
func (s state) marked(now time.Time, writer string, lifetime time.Duration) state {
	deadline := now.Add(lifetime).UnixMilli()
	mark := binary.BigEndian.AppendUint64([]byte(writer), uint64(deadline))
	return s.renewed(now, writer) + state(mark)
}

// revived returns the guard as a reader leaves it: new if it was missing or had
// only dead writers, and otherwise as it was.
func (s state) revived(now time.Time) state {
	if s.open() {
		return s
	}
	next := s.invalidated(now)
	if next.open() {
		return next
	}
	return s
}
