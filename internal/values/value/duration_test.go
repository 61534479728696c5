package value_test

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/granary-go/granary/internal/values/value"
)

func TestADurationReadsBackFromItsClock(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := time.Duration(rapid.Int64().Draw(t, "nanoseconds"))
		got, err := value.Clock(want).AsDuration()
		if err != nil || got != want {
			t.Fatalf("%v is read as %v, %v", value.Clock(want), got, err)
		}
	})
}

func TestNoTextMakesADurationPanic(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringOf(rapid.SampledFrom([]rune("-+:. 019@PTDMSdays"))).Draw(t, "text")
		if d, err := value.Text(text).AsDuration(); err != nil && d != 0 {
			t.Fatalf("%q gives both %v and %v", text, d, err)
		}
	})
}

func TestMoneyInSeveralLocales(t *testing.T) {
	for text, want := range map[string]string{
		"-$1,234.50": "-1234.50",
		"($0.05)":    "-0.05",
		"1.234,50 €": "1234.50",
		"¥500":       "500",
		"¥1,234":     "¥1,234",
	} {
		if got := value.Money(text).Typed().Str(); got != want {
			t.Errorf("%s is read as %s, want %s", text, got, want)
		}
	}
}
