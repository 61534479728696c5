package value_test

import (
	"slices"
	"testing"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/internal/values/value"
)

func TestMain(m *testing.M) {
	dbtest.SeedProperties(2000)
	m.Run()
}

func TestDecimalAgreesWithAnotherImplementation(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringMatching(`[-+]?[0-2]{1,4}(\.[0-2]{1,4})?([eE][-+]?[0-9])?`).Draw(t, "text")
		if got, ok := value.Decimal(text); !ok || got != decimal.RequireFromString(text).String() {
			t.Fatalf("got %q, %v", got, ok)
		}
	})
	for _, text := range []string{"", "-", ".", "1e", "1.2.3", "0x10", "1e999999", "NaN", " 1"} {
		if got, ok := value.Decimal(text); ok {
			t.Errorf("%q gave %q", text, got)
		}
	}
}

var texts = rapid.SliceOf(rapid.OneOf(rapid.Just(value.Null), rapid.Map(rapid.StringOf(rapid.RuneFrom([]rune(`a,"\{}]= NUL`))), value.Text)))

func TestListsComeBackFromBothSpellings(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		elems := texts.Draw(t, "elems")
		asJSON, err := value.List(elems)
		if err != nil {
			t.Fatal(err)
		}
		for _, spelled := range []value.Value{asJSON, value.ArrayLiteral(elems)} {
			if got, err := spelled.AsList(); err != nil || !slices.Equal(got, elems) {
				t.Fatalf("%s gave %v, %v", spelled.Str(), got, err)
			}
		}
	})
}

func TestOnlyEqualListsHaveEqualTuples(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		small := rapid.SliceOfN(rapid.SampledFrom([]value.Value{
			value.Null, value.Int(1), value.Int(12), value.Int(23), value.Int(3), value.Text("1"), value.Text(""), value.Text("12"), value.Bool(true),
		}), 2, 2)
		if a, b := small.Draw(t, "a"), small.Draw(t, "b"); slices.Equal(a, b) != (value.Tuple(a) == value.Tuple(b)) {
			t.Fatal("the tuples disagree with the lists")
		}
	})
}
