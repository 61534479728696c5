package importer

import (
	"cmp"
	"slices"
	"strings"

	"github.com/granary-go/granary/internal/schemas/catalog"
	"github.com/granary-go/granary/internal/schemas/survey"
)

// A claim is the case for a reference's leading to an owner.
type claim struct {
	*reference
	weight int // 0 if there is no case
	signs  []string
}

// The weights of the signs. Each outweighs all those below it. The last is multiplied by the
// length of the owner's name, so that order_item_options goes to order_items and not to orders.
const (
	byCascade = 1 << iota
	byKey
	byKindOfName
	byName
)

// claims returns those of all the references through which e could be owned, the strongest first.
func (e *entity) claims() []claim {
	var all []claim
	for _, r := range e.references {
		if r.reachesKey() && !r.to.skipped && !r.to.within(e) {
			all = append(all, e.claimOf(r))
		}
	}
	slices.SortStableFunc(all, func(a, b claim) int { return cmp.Compare(b.weight, a.weight) })
	return all
}

func (c *claim) add(weight int, sign string) {
	c.weight += weight
	c.signs = append(c.signs, sign)
}

func (e *entity) claimOf(r *reference) claim {
	c := claim{reference: r}
	rest := beyond(e.words, r.to.words)
	isNamedPart := rest != nil && (parts.has(lastOf(rest)) || traits.has(lastOf(rest)))
	mayBeNullable := r.guessed && isNamedPart // a schema without foreign keys is lax about NULL too
	switch {
	case !r.required() && !mayBeNullable:
		return c
	case e.isJoin() && !isNamedPart:
		return e.claimOfJoin(r)
	case r.to.isHub() && !e.isTraitOf(r):
		return c
	}
	isSmallOther := rest != nil && e.seemsBounded(r)
	if isNamedPart || isSmallOther {
		c.add(byName*len(glued(r.to.words)), "its name starts with the owner's")
	}
	if rest == nil && e.isPartOf(r) {
		c.add(byKindOfName, "it is named like a part")
	}
	isTenantAndID := len(e.Key()) == 2 && strings.EqualFold(e.Key()[1], "id")
	if e.keyStartsWith(r) && (c.weight > 0 || !isTenantAndID) {
		c.add(byKey, "its key starts with the owner's")
	}
	// A cascade alone is not ownership, but for rows that have no identity of their own.
	if r.cascades && (c.weight > 0 || e.Key() == nil) {
		c.add(byCascade, "deletes cascade to it")
	}
	return c
}

// claimOfJoin gives a join table to the side that picks from the other. Its name may just be
// in alphabetical order, and a tag would own every post.
func (e *entity) claimOfJoin(r *reference) claim {
	c := claim{reference: r}
	other := e.otherSide(r).to
	isLabel, picksLabels := labels.has(r.to.noun()), labels.has(other.noun())
	switch {
	case other == r.to, people.has(other.noun()): // such as followers and members, who have no limit
	case picksLabels && !isLabel:
		c.add(byName, "it joins the owner to a list of choices")
	case isLabel && !picksLabels, r.to.isHub(): // it would own all that has it
	case beyond(e.words, r.to.words) != nil:
		c.add(byName, "it is a join table whose name starts with the owner's")
	}
	return c
}

// noun returns the last word of e's name.
func (e *entity) noun() string { return lastOf(e.words) }

// isHub reports whether e is the sort of table that nearly all others lead to.
func (e *entity) isHub() bool { return people.has(e.noun()) || tenants.has(e.noun()) }

// isTraitOf reports whether a hub has only a few of e.
func (e *entity) isTraitOf(r *reference) bool {
	rest := beyond(e.words, r.to.words)
	if rest != nil {
		return traits.has(lastOf(rest)) || e.UniqueBy(r.columns)
	}
	return e.UniqueBy(r.columns) && traits.has(e.noun())
}

// isPartOf goes by a name that does not start with the owner's, such as line_items.
func (e *entity) isPartOf(r *reference) bool {
	switch {
	case paperLines.has(e.noun()) && papers.has(r.to.noun()):
		return true
	case traits.has(e.noun()) && e.UniqueBy(r.columns):
		return true
	}
	isShopItem := e.noun() == "item" && e.hasColumn(places) == nil // as likely a product as a line
	hasOwnName := slices.ContainsFunc(e.Indexes, func(x *survey.Index) bool { return x.Unique && !x.Primary && !e.Covers(x.Columns, r.columns) })
	if isShopItem || hasOwnName || labels.has(r.to.noun()) {
		return false
	}
	isTied := r.cascades || len(e.references) == 1 // Django declares no cascades
	return isTied && parts.has(e.noun())
}

func (e *entity) keyStartsWith(r *reference) bool {
	return e.Key() != nil && e.Has(r.columns, e.Key()[0]) && e.Covers(e.Key(), r.columns)
}

// seemsBounded is for a table whose name is no known part's. Rows that pile up have a time, and
// are neither in an order nor one of each sort.
func (e *entity) seemsBounded(r *reference) bool {
	hasTime := slices.ContainsFunc(e.Columns, func(c catalog.Column) bool { return isTime(&c) || isStamp(c.Name) })
	isOnePerSort := slices.ContainsFunc(e.Indexes, func(x *survey.Index) bool { return x.Unique && e.Covers(x.Columns, r.columns) })
	return !hasTime || isOnePerSort || e.keyStartsWith(r) || e.hasColumn(places) != nil
}
