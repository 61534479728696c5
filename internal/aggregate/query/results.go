package query

import (
	"reflect"
	"sync"
	"time"

	"github.com/granary-go/granary/internal/values/mem"
	"github.com/granary-go/granary/internal/values/value"
)

// Results collects the rows of a read model.
type Results struct {
	Reset func()         // forgets the rows so far
	Next  func() mem.Ptr // adds a zero row; nil means that no more are wanted
}

// Add decodes one more row, if it is wanted.
func (r Results) Add(d *Decoder, row []value.Value) error {
	into := r.Next()
	if into.IsNil() {
		return nil
	}
	return d.Decode(into, row)
}

// Shapes remembers the shapes of read models. It is safe for concurrent use.
type Shapes struct {
	Zone *time.Location // in which times are loaded; nil for UTC

	known sync.Map
}

// Of returns the shape of t.
func (s *Shapes) Of(t reflect.Type) *Shape {
	shape, ok := s.known.Load(t)
	if !ok {
		shape, _ = s.known.LoadOrStore(t, shapeOf(t, s.Zone))
	}
	return shape.(*Shape)
}
