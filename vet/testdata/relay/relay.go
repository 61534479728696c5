// Package relay stands between the mappings and the queries, and does not import Granary.
package relay

import "github.com/granary-go/granary/vet/testdata/store"

var Orders = store.Orders
