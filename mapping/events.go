package mapping

import "github.com/granary-go/granary/internal/aggregate/model"

// Events names the root's slice of pending domain events, which is not stored. A save or
// a delete empties it, and hands the events to granary.OnEvents. The field may be unexported,
// or promoted from an embedded struct. Under [Records] it is a field of the domain type.
//
// Pending events count as a change: saving them checks and raises the version.
func Events(field string) Option {
	return named("Events", field, func(d *model.Declaration) { d.Events = field })
}
