package unseen

import (
	"github.com/granary-go/granary"
	"github.com/granary-go/granary/vet/testdata/shop"
)

// A named constant gets no fix.
var _ = granary.Field[shop.Account, int](name) // want `no field "balxnce"`

const name = "balxnce"
