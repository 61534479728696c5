// Package lists has everyday lists on a blog with ordinary indexes, each beside its SQL by hand.
// Tests count the rows that they examine, and benchmarks time them.
package lists

import (
	"fmt"
	"strings"
	"time"

	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/lazy"
	"github.com/granary-go/granary/mapping"
)

// Post is the aggregate. Blog.Fill says what its fields hold.
type Post struct {
	ID        int64
	Author    lazy.Ref[Author, int64]
	Created   time.Time
	Published *time.Time
	Score     int64
	Stars     int64
	Title     string
	Tags      []Tag
}

// Tag is a post's child.
type Tag struct{ Name string }

// Author is what a post refers to.
type Author struct {
	ID   int64
	Name string
}

// Authors is their mapping.
var Authors = mapping.Of[Author, int64]("author")

// Posts returns their mapping. Declared says that it tells the layout of their times.
func Posts(declared bool) mapping.Aggregate[Post, int64] {
	opts := []mapping.Option{mapping.NullAsZero("Stars"), mapping.Children("Tags", "tag", mapping.Key("Name"))}
	if declared {
		opts = append(opts, mapping.TimeLayout("Created", ""), mapping.TimeLayout("Published", ""))
	}
	return mapping.Of[Post, int64]("post", opts...)
}

// Blog is a size of the data.
type Blog struct {
	Posts int
	Every time.Duration // one is created
}

const postsPerAuthor = 200

var opened = time.Date(2020, time.January, 1, 0, 0, 0, 0, time.UTC)

// at returns when a post was created.
func (b Blog) at(id int) time.Time { return opened.Add(time.Duration(id) * b.Every) }

// Fill returns the statements, for dbtest.Env.Exec, that make the tables. Posts count from 1. Two in
// three were published when they were created, and the others never. There are five scores. Half
// have no stars. Each has one of 20 common tags, and 50 have a rare one.
func (b Blog) Fill(env *dbtest.Env) []string {
	when := fmt.Sprintf(env.Pick(
		"datetime('2020-01-01', (n * %d) || ' seconds')",
		"timestamp '2020-01-01' + n * interval '%d seconds'",
		"timestamp '2020-01-01 00:00:00' + INTERVAL n * %d SECOND"), int(b.Every.Seconds()))
	numbers := func(count int) string {
		return fmt.Sprintf("(SELECT 1 + a.n + 100 * b.n + 10000 * c.n AS n FROM hundred c CROSS JOIN hundred b CROSS JOIN hundred a "+
			"WHERE c.n <= %d) AS numbers WHERE n <= %d", count/10000, count)
	}
	hundred := make([]string, 100)
	for i := range hundred {
		hundred[i] = fmt.Sprint("(", i, ")")
	}
	authors := b.Posts / postsPerAuthor
	key := env.Pick("INTEGER", "bigint", "bigint")
	return []string{
		"CREATE TABLE hundred (n bigint)",
		"INSERT INTO hundred VALUES " + strings.Join(hundred, ", "),
		"CREATE TABLE author (id " + key + " PRIMARY KEY, name varchar(40) NOT NULL)",
		"CREATE TABLE post (id " + key + ` PRIMARY KEY, author_id bigint NOT NULL, created {time} NOT NULL, published {time},
			score bigint NOT NULL, stars bigint, title varchar(40) NOT NULL)`,
		"CREATE TABLE tag (post_id bigint NOT NULL, name varchar(40) NOT NULL, PRIMARY KEY (post_id, name))",
		"INSERT INTO author SELECT n, concat('author', n) FROM " + numbers(authors),
		fmt.Sprintf(`INSERT INTO post SELECT n, 1 + n %% %d, %s, CASE WHEN n %% 3 > 0 THEN %[2]s END, n %% 5,
			CASE WHEN n %% 2 = 0 THEN 1 + n %% 7 END, concat('post', 1000000 + n * 7919 %% %d) FROM %s ORDER BY n`, authors, when, b.Posts, numbers(b.Posts)),
		"INSERT INTO tag SELECT id, concat('common', id % 20) FROM post ORDER BY id",
		fmt.Sprintf("INSERT INTO tag SELECT id, 'rare' FROM post WHERE id %% %d = 7", b.Posts/50),
		"CREATE INDEX author_name ON author (name)",
		"CREATE INDEX post_created ON post (created)",
		"CREATE INDEX post_author ON post (author_id, created)",
		"CREATE INDEX post_published ON post (published)",
		"CREATE INDEX post_score ON post (score, id)",
		"CREATE INDEX post_score_created ON post (score, created)",
		"CREATE INDEX post_stars ON post (stars, id)",
		"CREATE INDEX post_title ON post (title)",
		"CREATE INDEX tag_name ON tag (name)",
		env.Pick("ANALYZE", "VACUUM ANALYZE author, post, tag", "ANALYZE TABLE author, post, tag"),
	}
}
