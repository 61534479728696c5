package conformance

import (
	"context"
	"testing"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/mapping"
)

type crate struct {
	jars        []*jar
	id, version int64
	grade       *grade
	events      []string // not stored
}

type jar struct {
	crate *crate
	id    int64
}

type grade struct{ name string }

type crateRecord struct {
	ID, Version int64
	Grade       string
	Jars        []jarRecord
}

type jarRecord struct{ ID, Size int64 }

// crateMapping gives all crates of one grade the same pointer.
func crateMapping(grades map[string]*grade) mapping.Aggregate[*crate, int64] {
	return mapping.Records(
		mapping.Of[crateRecord, int64]("crate", mapping.Version("Version"), mapping.Children("Jars", "jar", mapping.Generated())),
		func(c *crate) (crateRecord, error) {
			r := crateRecord{ID: c.id, Version: c.version, Grade: c.grade.name}
			for _, j := range c.jars {
				r.Jars = append(r.Jars, jarRecord{ID: j.id})
			}
			return r, nil
		},
		func(r crateRecord) (*crate, error) {
			c := &crate{id: r.ID, version: r.Version, grade: grades[r.Grade]}
			for _, j := range r.Jars {
				c.jars = append(c.jars, &jar{c, j.ID})
			}
			return c, nil
		})
}

func TestRecordsKeepPointersToTheOwnerAndToSharedValues(t *testing.T) {
	dbtest.On(t, dbtest.Engines, func(t *testing.T, env *env) {
		grades, ctx := map[string]*grade{"a": {"a"}, "b": {"b"}}, t.Context()
		repo := dbtest.Repository(env, crateMapping(grades))
		c := &crate{id: 1, grade: grades["a"]}
		j := &jar{crate: c}
		c.jars = []*jar{j}
		must(t, repo.Add(ctx, &c))
		equal(t, c.version == 1 && j.id != 0 && c.jars[0] == j && j.crate == c, true)

		c.grade, c.events = grades["b"], []string{"graded"}
		must(t, repo.Save(ctx, &c))
		equal(t, c.version == 2 && c.jars[0] == j && j.crate == c, true)

		must(t, env.DB.Transact(ctx, func(ctx context.Context) error {
			get(t, ctx, repo, 1)
			_, err := env.DB.Exec(ctx, "UPDATE crate SET grade = 'a'")
			equal(t, (*get(t, ctx, repo, 1)).grade == grades["a"], true)
			return err
		}))
		equal(t, grades["b"].name, "b")
	})
}
