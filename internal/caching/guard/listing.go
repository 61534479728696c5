package guard

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"
)

// A listing is the registry's value. Instances of the first release rewrite it, and drop
// any field that is added here.
type listing struct {
	Epoch    string            `json:"epoch"` // its id, and then settledSuffix once it is settled
	Subjects []string          `json:"subjects"`
	Writers  map[string]writer `json:"writers"`
}

type writer struct {
	Knows int   `json:"knows"`
	At    int64 `json:"at"` // in Unix seconds; only for dropping those that are long gone
}

const (
	settledSuffix = " settled"

	// longGone is the number of seconds after which a silent writer is dropped.
	longGone = 600

	// maxSubjectsSize keeps a listing well within the megabyte that Memcached takes.
	maxSubjectsSize = 512 << 10
)

func newListing() listing {
	return listing{Epoch: Digest(random(tokenSize)), Writers: map[string]writer{}}
}

func decodeListing(text string) (l listing, ok bool) {
	err := json.Unmarshal([]byte(text), &l)
	return l, err == nil && l.Writers != nil
}

func (l *listing) encode() string {
	text, _ := json.Marshal(l) // it has only strings and numbers
	return string(text)
}

func (l *listing) id() string    { return strings.TrimSuffix(l.Epoch, settledSuffix) }
func (l *listing) settled() bool { return strings.HasSuffix(l.Epoch, settledSuffix) }
func (l *listing) settle()       { l.Epoch = l.id() + settledSuffix }

// add lists the names that there is room for. Nobody caches the others.
func (l *listing) add(names []string) {
	listed := make(map[string]bool, len(l.Subjects))
	size := 0
	for _, name := range l.Subjects {
		listed[name] = true
		size += encodedSize(name)
	}
	for _, name := range names {
		if !listed[name] && size+encodedSize(name) <= maxSubjectsSize {
			listed[name] = true
			size += encodedSize(name)
			l.Subjects = append(l.Subjects, name)
		}
	}
}

// encodedSize allows for the quotes, and for the escapes of two separators.
func encodedSize(name string) int { return len(name) + 13 }

// addWriter notes how many of the subjects an instance knows, and drops those long gone.
func (l *listing) addWriter(id string, knows int) {
	now := time.Now().Unix()
	maps.DeleteFunc(l.Writers, func(_ string, w writer) bool { return w.At < now-longGone })
	l.Writers[id] = writer{Knows: knows, At: now}
}

// othersKnow reports whether all writers but self know the subject with a name.
func (l *listing) othersKnow(name, self string) bool {
	place := slices.Index(l.Subjects, name)
	for id, w := range l.Writers {
		if id != self && w.Knows <= place {
			return false
		}
	}
	return true
}
