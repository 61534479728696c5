package valuetypes

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

type root[T any] struct {
	ID       T
	N        int
	Note     lazy.Value[int]
	Children []child[T]
}

type child[T any] struct {
	ID T
	N  int
}

// asKeys makes each value the key of a root, and of one child in each root.
func asKeys[T comparable](t *trial, keys []T, literals []string) {
	ctx := t.Context()
	repo := repository(t, mapping.Of[root[T], T]("root", mapping.Children("Children", "child", mapping.Parent("root_id"))))
	storeKeys(t, repo, keys, literals)
	all, err := repo.GetAll(ctx, keys)
	must(t, err)
	equal(t, "the number of roots by key", len(all), len(keys))

	// The last child goes, comes back and is edited, so its key has to be carried through saves.
	must(t, t.env.DB.Transact(ctx, func(ctx context.Context) error {
		r, err := repo.With(granary.ForUpdate()).Get(ctx, keys[1])
		must(t, err)
		equal(t, "the children", keysOf(r.Children), keys)
		note, err := r.Note.Get(ctx)
		must(t, err)
		equal(t, "the lazy part", note, 7)
		r.Children = r.Children[1:]
		must(t, repo.Save(ctx, r))
		r.Children = append(r.Children, child[T]{keys[0], 2})
		must(t, repo.Save(ctx, r))
		r.N = 1
		r.Children[0].N = 1
		return repo.Save(ctx, r)
	}))
	r, err := repo.Get(ctx, keys[1])
	must(t, err)
	equal(t, "the edited root", r.N, 1)
	equal(t, "the edited children", r.Children[:2], []child[T]{{keys[0], 2}, {keys[1], 1}})

	must(t, repo.Save(ctx, &root[T]{ID: keys[0], N: 3}))
	equal(t, "the rows after a save from outside", t.env.Rows("SELECT count(*) FROM root"), []string{fmt.Sprint(len(keys))})
	for _, key := range keys {
		must(t, repo.DeleteByID(ctx, key))
	}
	equal(t, "the rows that are left", t.env.Rows("SELECT n FROM root UNION ALL SELECT n FROM child"), nil)
	if _, err := repo.Get(ctx, keys[0]); !errors.Is(err, granary.ErrNotFound) {
		t.Fatalf("a deleted root gives %v", err)
	}
}

func keysOf[T any](children []child[T]) (keys []T) {
	for _, c := range children {
		keys = append(keys, c.ID)
	}
	return keys
}

func storeKeys[T comparable](t *trial, repo *granary.Repository[root[T], T], keys []T, literals []string) {
	t.env.Exec("DELETE FROM child", "DELETE FROM root")
	for _, literal := range literals {
		t.env.Exec(fmt.Sprintf("INSERT INTO root VALUES (%s, 0, 7)", literal))
	}
	if literals != nil {
		t.env.Exec("INSERT INTO child SELECT a.id, b.id, 0 FROM root AS a, root AS b")
		return
	}
	var children []child[T]
	for _, key := range keys {
		children = append(children, child[T]{ID: key})
	}
	for _, key := range keys {
		must(t, repo.Add(t.Context(), &root[T]{ID: key, Note: lazy.Of(7), Children: slices.Clone(children)}))
	}
}
