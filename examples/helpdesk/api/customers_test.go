package api

import (
	"fmt"
	"testing"
)

func TestAnEditNeedsTheLatestVersion(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		id := c.addCustomer("bakery")
		path := fmt.Sprint("/customers/", id)
		equal(t, get[customerView](c, path).Version, 1) // this also fills the cache

		c.expect(200, "PUT "+path, `{"version": 1, "name": "First", "email": "first@example.com"}`)
		c.expectError(409, "it has changed since you read it; read it again",
			"PUT "+path, `{"version": 1, "name": "Second", "email": "second@example.com"}`)

		want := customerView{ID: id, Version: 2, Name: "First", Email: "first@example.com", CreatedAt: c.clock.Now()}
		equal(t, get[customerView](c, path), want)
	})
}

func TestAnEmailAddressIsUniqueWithinATenant(t *testing.T) {
	onEachEngine(t, func(_ *testing.T, c client) {
		c.addCustomer("bakery")
		again := `{"name": "Another", "email": "BAKERY@example.com"}`
		c.expectError(409, "email is already in use", "POST /customers", again)
		c.as("orchard").expect(201, "POST /customers", again)
	})
}

func TestCustomersAreFilteredAndPagedByName(t *testing.T) {
	onEachEngine(t, func(t *testing.T, c client) {
		north := c.addCustomer("northcafe")
		east := c.addCustomer("eastcafe")
		c.addCustomer("bakery")

		first := get[pageView[customerView]](c, "/customers?name=CAFE&limit=1")
		second := get[pageView[customerView]](c, "/customers?name=CAFE&limit=1&cursor="+first.Next)
		equal(t, customerIDs(first), []int64{east})
		equal(t, customerIDs(second), []int64{north})
		equal(t, second.Next, "")
	})
}

func customerIDs(page pageView[customerView]) []int64 {
	var ids []int64
	for _, customer := range page.Items {
		ids = append(ids, customer.ID)
	}
	return ids
}
