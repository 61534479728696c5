package migration

import (
	"fmt"
	"strconv"
	"time"
)

// calendars has the layouts in which people write a time as a version, with the step of each.
var calendars = map[string]time.Duration{"20060102150405": time.Second, "200601021504": time.Minute}

// next returns the number that follows e's, in the same manner and at least as wide.
func (e entry) next(now time.Time) string {
	for layout, step := range calendars {
		last, err := time.Parse(layout, e.number)
		if err != nil || last.Year() < 2000 {
			continue
		}
		return max(now.UTC().Format(layout), last.Add(step).Format(layout))
	}
	version := e.version + 1
	for _, unix := range []int64{now.Unix(), now.UnixMilli(), now.UnixNano()} {
		isUnixTime := e.number[0] == '1' && len(e.number) == len(strconv.FormatInt(unix, 10))
		if isUnixTime {
			version = max(version, uint64(unix))
		}
	}
	return fmt.Sprintf("%0*d", len(e.number), version)
}
