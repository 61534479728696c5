package query

import (
	"slices"

	"github.com/granary-go/granary/internal/aggregate/model"
)

// Fetch is a fetch plan resolved against a model.
type Fetch struct {
	Parts []*model.Entity // the lazy parts to load, owners first
	Refs  []FetchRef
}

// FetchRef is a reference to follow, and the paths to fetch from its targets.
type FetchRef struct {
	Column *model.Column
	Paths  []string
}

// Fetch checks paths against m, and against the models that they lead to.
func (r Resolver) Fetch(m *model.Model, paths []string) (*Fetch, error) {
	f := &Fetch{}
	for _, path := range paths {
		if err := r.fetch(f, m.Root, path, path, 0); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func (r Resolver) fetch(f *Fetch, e *model.Entity, path, whole string, depth int) error {
	if depth > maxNesting {
		return mistake("the path is longer than the limit of %d steps", maxNesting)
	}
	found := strides(e, path)
	if len(found) == 0 && (path != "" || e.Owner == nil) {
		return unknown(e, whole)
	}
	for _, s := range found {
		if err := r.fetchAlong(f, s, whole, depth); err != nil {
			return err
		}
	}
	return nil
}

func (r Resolver) fetchAlong(f *Fetch, s stride, whole string, depth int) error {
	col, child, rest := s.col, s.child, s.rest
	switch {
	case child != nil:
		if child.Holder.Lazy != nil && !slices.Contains(f.Parts, child) {
			f.Parts = append(f.Parts, child)
		}
		return r.fetch(f, child, rest, whole, depth+1)
	case col.Part != nil && col.Part.Holder.Lazy.Live:
		return mistake("%s is live, so it cannot be fetched", whole)
	case col.Part != nil && !slices.Contains(f.Parts, col.Part):
		f.Parts = append(f.Parts, col.Part)
	case col.Codec.Ref != nil:
		at := slices.IndexFunc(f.Refs, func(ref FetchRef) bool { return ref.Column == col })
		if at < 0 {
			at, f.Refs = len(f.Refs), append(f.Refs, FetchRef{Column: col})
		}
		target, err := r.Target(col.Codec.Ref)
		if err != nil || rest == "" {
			return err
		}
		f.Refs[at].Paths = append(f.Refs[at].Paths, rest)
		return r.fetch(&Fetch{}, target.Root, rest, whole, depth+1)
	}
	return nil
}
