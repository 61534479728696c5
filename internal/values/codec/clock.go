package codec

import (
	"time"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/values/value"
)

// A clock converts the times of one column.
type clock struct {
	zone   *time.Location // in which they are loaded
	days   bool           // the column is for calendar days
	asText bool           // and has no type of its own for them
}

func clockAt(p Place) clock {
	return clock{zone: p.Zone, days: HoldsDays(p.Column), asText: p.Column.Class != catalog.Date}
}

// HoldsDays reports whether a time in a column is a calendar day.
func HoldsDays(t *catalog.Type) bool {
	onlyDateFits := t.Class.IsText() && t.Length >= len(time.DateOnly) && t.Length < len(time.DateTime)
	return t.Purpose() == catalog.Date || onlyDateFits
}

// store leaves a time that starts no day to the column, which may refuse it.
func (k clock) store(t time.Time) (value.Value, error) {
	if !k.days {
		return value.CheckedTime(t)
	}
	for _, local := range [...]time.Time{t, t.In(k.zone), t.UTC()} {
		switch {
		case !value.StartsDay(local):
		case k.asText:
			return value.Text(local.Format(time.DateOnly)), nil
		default:
			return value.CheckedTime(value.StartOfDay(local, time.UTC))
		}
	}
	return value.CheckedTime(t)
}

// load keeps the zero time as it is, so that it still equals time.Time{}.
func (k clock) load(v value.Value) (time.Time, error) {
	t, err := v.AsTime()
	switch {
	case err != nil || k.zone == time.UTC || t.IsZero():
		return t, err
	case k.days && value.StartsDay(t):
		return value.StartOfDay(t, k.zone), nil
	}
	return t.In(k.zone), nil
}
