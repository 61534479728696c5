package guard

import (
	"encoding/binary"
	"hash/fnv"
	"iter"
	"time"
)

// A page is the value of one of the ledger's keys: a random id, a byte that says whether
// it is settled, and its notes. Instances of all versions must agree on this.
type page string

// A note is a writer's id, the hash of a guard's key, and a deadline in Unix milliseconds.
type note string

const (
	pageCount = 16

	settledAt    = tokenSize
	notesAt      = settledAt + 1
	noteGuardAt  = idSize
	noteExpiryAt = noteGuardAt + 8
	noteSize     = noteExpiryAt + 8
)

// A guardHash stands for a guard in the ledger. Two guards with one hash only cause misses.
type guardHash uint64

func hashOf(guard string) guardHash {
	hash := fnv.New64a()
	hash.Write([]byte(guard))
	return guardHash(hash.Sum64())
}

// page returns the number of the page that has the guard's notes.
func (h guardHash) page() int { return int(h % pageCount) }

func (n note) writer() string { return string(n[:noteGuardAt]) }
func (n note) guard() guardHash {
	return guardHash(binary.BigEndian.Uint64([]byte(n[noteGuardAt:noteExpiryAt])))
}

func (n note) expired(now time.Time) bool {
	return int64(binary.BigEndian.Uint64([]byte(n[noteExpiryAt:]))) <= now.UnixMilli()
}

func (p page) exists() bool  { return len(p) >= notesAt && (len(p)-notesAt)%noteSize == 0 }
func (p page) id() string    { return string(p[:settledAt]) }
func (p page) settled() bool { return p.exists() && p[settledAt] == 1 }
func (p page) settle() page  { return p[:settledAt] + "\x01" + p[notesAt:] }

// orNew returns the page, or a new one if it is missing.
func (p page) orNew() page {
	if p.exists() {
		return p
	}
	return page(random(tokenSize) + "\x00")
}

// notes yields those that have not expired.
func (p page) notes(now time.Time) iter.Seq[note] {
	return func(yield func(note) bool) {
		for at := notesAt; at+noteSize <= len(p); at += noteSize {
			n := note(p[at : at+noteSize])
			if !n.expired(now) && !yield(n) {
				return
			}
		}
	}
}

// clears reports whether the page shows that no write of a guard is pending.
func (p page) clears(guard guardHash, now time.Time) bool {
	if !p.settled() {
		return false
	}
	for n := range p.notes(now) {
		if n.guard() == guard {
			return false
		}
	}
	return true
}

// withNotes returns the page with a note of each guard, in place of those that writer had.
func (p page) withNotes(writer string, guards []guardHash, now time.Time, lifetime time.Duration) page {
	p = p.orNew()
	next := []byte(p[:notesAt])
	for n := range p.notes(now) {
		if n.writer() != writer {
			next = append(next, n...)
		}
	}
	for _, guard := range guards {
		next = append(next, writer...)
		next = binary.BigEndian.AppendUint64(next, uint64(guard))
		next = binary.BigEndian.AppendUint64(next, uint64(now.Add(lifetime).UnixMilli()))
	}
	return page(next)
}
