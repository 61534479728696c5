package model

import "slices"

// Presence is how a stored row shows that it has the struct which a field is in.
type Presence struct {
	Cases []*Case // it has all of these

	// Siblings, if the struct is behind a pointer, are the columns behind that, of which one is not NULL.
	Siblings []*Column
}

// Presences returns one for each route to c's field.
func (c *Column) Presences() []Presence {
	var all []Presence
	for _, r := range c.routes {
		p := Presence{Cases: r.Cases()}
		if r.via[len(r.via)-1].into == nil {
			p.Siblings = c.Entity.columnsBehind(r.via)
		}
		all = append(all, p)
	}
	return all
}

func (e *Entity) columnsBehind(via []hop) (behind []*Column) {
	passes := func(r Route) bool { return len(r.via) >= len(via) && slices.Equal(r.via[:len(via)], via) }
	for _, c := range slices.Concat(e.Columns, e.LazyColumns) {
		if slices.ContainsFunc(c.routes, passes) {
			behind = append(behind, c)
		}
	}
	return behind
}
