package wrapped // want package:"mappings"

import (
	"github.com/granary-go/granary"
	"github.com/granary-go/granary/mapping"
	"github.com/granary-go/granary/vet/testdata/shop"
)

// A generic function hides the types that Records is called for.
func asRecords[D, R any](table string) mapping.Aggregate[D, int64] {
	return mapping.Records[D](mapping.Of[R, int64](table), nil, nil)
}

type productRecord struct {
	ID    int64
	Label string
}

var (
	_ = asRecords[shop.Product, productRecord]("product")
	_ = granary.Field[shop.Product, string]("Label")
)
