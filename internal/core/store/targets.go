package store

import (
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/aggregate/assemble"
	"github.com/granary-go/granary/internal/aggregate/model"
	"github.com/granary-go/granary/internal/aggregate/query"
	"github.com/granary-go/granary/internal/core/home"
	"github.com/granary-go/granary/internal/sql/backend"
	"github.com/granary-go/granary/internal/values/value"
)

// This file has the targets of a fetch plan come in the statement that reads the roots. The
// references are then followed as ever, and find what has arrived instead of reading it.

// arrivals are the targets that one call has read ahead, by the paths of their references.
type arrivals map[string]arrival

type arrival struct {
	selection *model.Selection
	byID      map[value.Value]assemble.Aggregate

	// borrowed says that the structs are those of another path. This one builds its own from their payloads.
	borrowed bool
}

// withTargets calls load, which sends l's request, and keeps the targets that come along.
func (c *call) withTargets(l *loading, load func() ([]assemble.Aggregate, error)) ([]assemble.Aggregate, error) {
	if l.arrived == nil || l.Lock || c.Unit.ReadsLag() || !c.can.Tables {
		return load()
	}
	plan := targetPlan{roots: l.request.Selection}
	if err := plan.add(c, l, 0); err != nil {
		return nil, err
	}
	l.request.Targets = plan.targets
	loaded, err := load()
	l.request.Targets = nil
	if err != nil {
		c.alsoRead = plan.stores
		return nil, err
	}
	for i, t := range plan.targets {
		l.arrived.keep(t, plan.vias[i])
	}
	return loaded, nil
}

// keep notes what has come for a target, which some paths lead to.
func (a arrivals) keep(t *home.Target, vias []string) {
	byID := make(map[value.Value]assemble.Aggregate, len(t.Loaded))
	for _, loaded := range t.Loaded {
		if k, err := t.Selection.Model.KeyOfRoot(loaded.Root); err == nil { // else it is read again, and reported then
			byID[k.ID] = loaded
		}
	}
	for i, via := range vias {
		a[via] = arrival{selection: t.Selection, byID: byID, borrowed: i > 0}
	}
}

// take returns the aggregate with a key, or the zero one.
func (a arrival) take(k model.Key, opts assemble.Options) (assemble.Aggregate, error) {
	found := a.byID[k.ID]
	if !a.borrowed || found.Root.IsNil() {
		return found, nil
	}
	built, err := assemble.Replay(a.selection, opts, found.Payload)
	if err != nil {
		return assemble.Aggregate{}, err
	}
	return built[0], nil
}

// loadUnlessArrived is load for the keys whose aggregates have not arrived.
func (c *call) loadUnlessArrived(keys []model.Key, l *loading) ([]assemble.Aggregate, error) {
	arrived := l.arrived[l.via]
	if arrived.selection != l.request.Selection {
		return c.load(keys, l)
	}
	all := make([]assemble.Aggregate, len(keys))
	taken := make(map[value.Value]assemble.Aggregate)
	var missing misses
	for i, k := range keys {
		if _, repeated := taken[k.ID]; !repeated {
			a, err := arrived.take(k, l.request.Options)
			if err != nil {
				return nil, err
			}
			taken[k.ID] = a
		}
		all[i] = taken[k.ID]
		if all[i].Root.IsNil() {
			missing.keys = append(missing.keys, k)
			missing.places = append(missing.places, i)
		}
	}
	loaded, err := c.load(missing.keys, l)
	for i := range loaded {
		all[missing.places[i]] = loaded[i]
	}
	return all, err
}

// A targetPlan is what one statement reads beside its roots.
type targetPlan struct {
	roots   *model.Selection
	targets []*home.Target
	stores  []*Store   // of each
	paths   [][]string // that are fetched from each
	vias    [][]string // that lead to each
}

// add plans the references of a loading, which is that of the set with the number source.
func (p *targetPlan) add(c *call, l *loading, source int) error {
	if l.fetch == nil {
		return nil
	}
	for _, ref := range l.fetch.Refs {
		target, err := c.DB.target(ref.Column.Codec.Ref)
		if err != nil {
			return err
		}
		if err := p.addRef(c.on(target), l.onward(ref.Column, ref.Paths), ref, source); err != nil {
			return err
		}
	}
	return nil
}

// addRef plans one reference, if it can be joined. The call is on its target.
func (p *targetPlan) addRef(c *call, how Reading, ref query.FetchRef, source int) error {
	if !c.can.Tables {
		return nil
	}
	b, err := c.binding()
	if err != nil {
		return err
	}
	if err := c.use(b); err != nil {
		return err
	}
	cached := c.DB.Cache.Covers(c.model) && !how.Uncached
	joins := ref.Column.JoinsWith(c.model.IDColumns[0]) && !ref.Column.Entity.InTree() && !c.idsAreAmbiguous()
	if cached || !joins {
		return nil
	}
	for i, t := range p.targets {
		if t.Source == source && p.stores[i] == c.Store && slices.Equal(p.paths[i], ref.Paths) {
			t.Columns = append(t.Columns, ref.Column)
			if p.isTooHeavy() {
				t.Columns = t.Columns[:len(t.Columns)-1]
				return nil
			}
			p.alias(p.vias[i][0], how.via)
			return nil
		}
	}
	l, err := c.loading(how)
	if err != nil {
		return err
	}
	selection := l.request.Selection
	if slices.ContainsFunc(selection.Parts, (*model.Entity).InTree) {
		return nil
	}
	read := backend.Target{Source: source, Columns: []*model.Column{ref.Column}, Selection: selection, Scope: l.request.Scope}
	p.targets = append(p.targets, &home.Target{Target: read, Options: l.request.Options})
	if p.isTooHeavy() {
		p.targets = p.targets[:len(p.targets)-1]
		return nil
	}
	p.stores = append(p.stores, c.Store)
	p.paths = append(p.paths, ref.Paths)
	p.vias = append(p.vias, []string{how.via})
	return p.add(c, l, len(p.targets))
}

func (p *targetPlan) isTooHeavy() bool {
	const plainPage = 4
	read := backend.Read{Selection: p.roots}
	for _, t := range p.targets {
		read.Targets = append(read.Targets, t.Target)
	}
	return read.Weight(plainPage) > backend.MaxWeight
}

// alias notes that a second path leads to the targets of the first, and to all those beyond.
func (p *targetPlan) alias(first, second string) {
	for i, vias := range p.vias {
		for _, via := range vias {
			if rest, ok := strings.CutPrefix(via+".", first+"."); ok {
				p.vias[i] = append(p.vias[i], join(second, strings.TrimSuffix(rest, ".")))
				p.targets[i].Options.Record = true
			}
		}
	}
}
