package value

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestTheFastParserOfTimesAgreesWithTheSlowOne(t *testing.T) {
	texts := rapid.StringMatching(`\d{4}-[01]\d-[0-3]\d [0-2]\d:[0-6]\d:[0-6]\d(\.\d{0,6}|[.\d]{0,3})`)
	rapid.Check(t, func(t *rapid.T) {
		text := texts.Draw(t, "text")
		want, err := time.Parse(time.DateTime, text)
		got, ok := parseOwnLayout(text)
		if ok != (err == nil) || !got.Equal(want) {
			t.Fatalf("got %v and %v, want %v and %v", got, ok, want, err)
		}
	})
}
