package main

import (
	"strings"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestShop(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		var out strings.Builder
		dbtest.Must(t, run(t.Context(), env.Address, &out))
		for _, want := range []string{
			"shop_order 1: updated, total 9.4 -> 11.8\n  shop_order_line \"rye\": updated, quantity 2 -> 3\n    > ",
			"shop_order 1: unchanged\n\nOrder 1 comes to 10.25.\n",
		} {
			if !strings.Contains(out.String(), want) {
				t.Errorf("the output lacks %q:\n%s", want, &out)
			}
		}
	})
}
