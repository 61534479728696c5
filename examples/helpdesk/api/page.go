package api

import (
	"context"
	"net/url"
	"strconv"

	"github.com/granary-go/granary"
)

const (
	defaultPageSize = 20
	maxPageSize     = 100
)

// A pageView has the cursors of the pages before and after it, where there are any.
type pageView[V any] struct {
	Items []V    `json:"items"`
	Prev  string `json:"prev,omitempty"`
	Next  string `json:"next,omitempty"`
}

// readPage returns the page that the parameters "limit" and "cursor" ask for.
func readPage[T any](ctx context.Context, q granary.Query[T], params url.Values) (granary.Page[T], error) {
	size, err := pageSize(params.Get("limit"))
	if err != nil {
		return granary.Page[T]{}, err
	}
	return q.Limit(size).Page(ctx, params.Get("cursor"))
}

func pageSize(limit string) (int, error) {
	if limit == "" {
		return defaultPageSize, nil
	}
	size, err := strconv.Atoi(limit)
	inRange := 1 <= size && size <= maxPageSize
	if err != nil || !inRange {
		return 0, badRequest("limit must be from 1 to %d", maxPageSize)
	}
	return size, nil
}
