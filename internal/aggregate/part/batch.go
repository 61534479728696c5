package part

// Demand is one kind of load that the members of a group may ask for, such as that of
// one field.
//
// Loading for neighbours is a bet that they will ask too. A loop can lose it at every turn,
// if each turn writes or has a unit of its own, and would then be quadratic. So looking at a
// neighbour runs up a debt, which each request pays off a little, and the debt has a ceiling.
type Demand struct {
	group *Group
	*demand
}

type demand struct {
	loaded bool
	debt   int // in members
}

const (
	freeSweeps     = 3 // over the whole group
	paidPerRequest = 2
)

// Request notes that a member has asked for the load with the given name, which it may
// turn out not to need.
func (g *Group) Request(name string) Demand {
	g.mu.Lock()
	defer g.mu.Unlock()
	d := g.demands[name]
	if d == nil {
		if g.demands == nil {
			g.demands = map[string]*demand{}
		}
		d = new(demand)
		g.demands[name] = d
	}
	d.debt = max(d.debt-paidPerRequest, 0)
	return Demand{g, d}
}

// Again reports whether the group has made this load before, and notes that it has.
func (d Demand) Again() bool {
	d.group.mu.Lock()
	defer d.group.mu.Unlock()
	again := d.loaded
	d.loaded = true
	return again
}

// Forgive is for a load that has failed, and so says nothing about the bet.
func (d Demand) Forgive() {
	d.group.mu.Lock()
	defer d.group.mu.Unlock()
	d.debt = 0
}

// Batch returns s, and the slots for the same field that need loading, in up to
// limit aggregates starting with its own. A limit of 0 means all. Lists with
// appends that the reader could not see are left out.
func (d Demand) Batch(s *Slot, limit int, in *Life, needs func(*Slot) bool) []*Slot {
	g := d.group
	g.mu.Lock()
	defer g.mu.Unlock()
	size, path := len(g.members), s.Path()
	reach := min(size, max(freeSweeps*size-d.debt, limit, 1))
	batch, taken := []*Slot{s}, 0
	for i := range reach {
		m := g.members[(s.Member.index+i)%size].Value()
		if m != s.Member {
			d.debt++
			if m == nil || m.behind {
				continue
			}
		}
		before := len(batch)
		for _, other := range m.slots {
			if other != s && other.Path() == path && other.savedIn.Load().VisibleIn(in) && needs(other) {
				batch = append(batch, other)
			}
		}
		if m == s.Member || len(batch) > before {
			taken++
		}
		if taken == limit {
			break
		}
	}
	d.debt = min(d.debt, freeSweeps*size)
	return batch
}
