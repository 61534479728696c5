package formats

import (
	"testing"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// This file reads testdata/2/ids: ids that are a struct of one field, and a key behind an embedded pointer.

type siloID struct{ v string }

type entity struct {
	id      siloID
	version int64
}

type silo struct {
	*entity
	name    string
	spare   siloID
	next    lazy.Ref[silo, siloID]
	feeds   []siloID
	former  []siloID
	metres  map[siloID]int
	pending []string // events, which are not stored
}

var north, south = siloID{"z: north"}, siloID{"south"}

func silos(version int64) []*silo {
	return []*silo{
		{
			entity: &entity{north, version}, name: "N", spare: south, next: lazy.To[silo](south),
			feeds: []siloID{south}, former: []siloID{{"old"}}, metres: map[siloID]int{south: 40},
		},
		{entity: &entity{south, version}, name: "S", metres: map[siloID]int{}},
	}
}

func siloMapping(table string, more ...mapping.Option) mapping.Aggregate[silo, siloID] {
	return mapping.Of[silo, siloID](table, append(more, mapping.Version("version"), mapping.Events("pending"))...)
}

var (
	silosInTables = siloMapping("silo",
		mapping.Column("id", "id"),
		mapping.Links("feeds", "feed", "silo_id", "fed_id", mapping.References("", "silo")),
		mapping.Children("former", "former"),
		mapping.Children("metres", "distance"),
	)
	silosInDocuments = siloMapping("silo_document", mapping.Document("body", "spare"))
)

func changeIDs(s *silo) {
	s.spare = north
	s.feeds = nil
	s.metres[north] = 0
}

func siloFixture(name string, m mapping.Aggregate[silo, siloID], orders ...string) anyFixture {
	return fixture[silo, siloID]{
		name:    name,
		mapping: m,
		store:   adding[silo, siloID](silos(0)),
		want:    silos(1),
		ids:     []siloID{north, south},
		orders:  orders,
		finds:   []granary.Condition[silo]{granary.Field[silo, siloID]("spare").Eq(south)},
		change:  changeIDs,
	}
}

func TestIDs(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *dbtest.Env) {
		checkFixtures(t, env, "2/ids", []anyFixture{
			siloFixture("tables", silosInTables, "-spare", "-next.name"),
			siloFixture("documents", silosInDocuments),
		})
	})
}

func TestIDsInTheRedisStore(t *testing.T) {
	repo := restoreRedis(t, "2/ids/redis.txt", silosInTables, silos(0)[0])
	checkRedis(t, repo, north, silos(1)[0], changeIDs)
}

func TestADiffOfIDsAsJSON(t *testing.T) {
	expectChangeAsJSON(t, "2/ids/diff.json", silosInTables, silos(1)[0], changeIDs)
}
