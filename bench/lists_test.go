package bench

import (
	"errors"
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/granary-go/granary"
	"github.com/granary-go/granary/internal/testing/dbtest"
	"github.com/granary-go/granary/internal/testing/lists"
)

var (
	blogSize = flag.Int("posts", 100_000, "how many posts the smaller blog has; the larger has ten times as many")
	listName = flag.String("only", "", "runs only the lists that have this in their names")
)

// A blog is one size of the data, with its repositories.
type blog struct {
	lists.Blog
	*database
	declared, undeclared *granary.Repository[lists.Post, int64]
}

func newBlog(b *testing.B, engine dbtest.Engine, posts int) *blog {
	bl := &blog{Blog: lists.Blog{Posts: posts, Every: time.Minute}, database: &database{Env: dbtest.New(b, engine)}}
	bl.use(bl.Address)
	bl.Exec(bl.Fill(bl.Env)...)
	db := bl.granary(b)
	var errs [3]error
	_, errs[0] = granary.NewRepository(db, lists.Authors)
	bl.declared, errs[1] = granary.NewRepository(db, lists.Posts(true))
	bl.undeclared, errs[2] = granary.NewRepository(db, lists.Posts(false))
	dbtest.Must(b, errors.Join(errs[:]...))
	return bl
}

// byHand selects a list's ids with a prepared statement, and has Granary load them.
func (bl *blog) byHand(b *testing.B, list lists.List) runner {
	stmt, err := bl.Outside.PrepareContext(b.Context(), list.ByHand)
	dbtest.Must(b, err)
	b.Cleanup(func() { dbtest.Must(b, stmt.Close()) })
	return runner{ready: always(func() error {
		rows, err := stmt.QueryContext(b.Context())
		if err != nil {
			return err
		}
		defer func() { _ = rows.Close() }() // Err has reported what matters
		ids := make([]int64, lists.PageSize)
		for i := 0; rows.Next() && err == nil; i++ {
			err = rows.Scan(&ids[i])
		}
		_, loadErr := bl.declared.GetAll(b.Context(), ids)
		return errors.Join(err, rows.Err(), loadErr)
	})}
}

func byGranary(b *testing.B, list lists.List, posts *granary.Repository[lists.Post, int64]) runner {
	read := list.Reader(b, posts)
	return runner{ready: always(func() error {
		_, err := read(b.Context())
		return err
	})}
}

// BenchmarkLists times each list against SQL by hand at two sizes, and against itself.
func BenchmarkLists(b *testing.B) {
	for _, engine := range dbtest.Engines {
		b.Run(string(engine), func(b *testing.B) {
			small, large := newBlog(b, engine, *blogSize), newBlog(b, engine, 10**blogSize)
			fmt.Printf("\n%-30s %10s %7s %7s %7s\n", engine, "by hand", "small", "large", "growth")
			for i, list := range small.Lists(small.Env) {
				if !strings.Contains(list.Name, *listName) {
					continue
				}
				same := large.Lists(large.Env)[i]
				runners := []runner{small.byHand(b, list), byGranary(b, list, small.declared), large.byHand(b, same), byGranary(b, same, large.declared)}
				if engine == dbtest.SQLite && list.ByTime {
					runners = append(runners, byGranary(b, list, small.undeclared), byGranary(b, same, large.undeclared))
				}
				times := timeRounds(b, runners)
				fmt.Printf("%-30s %7.0f µs %7.2f %7.2f %7.2f", list.Name, median(times[0])/1e3, ratio(times[1], times[0]), ratio(times[3], times[2]), ratio(times[3], times[1]))
				if len(times) > 4 {
					fmt.Printf("   undeclared: %5.1f, growth %.2f", ratio(times[4], times[0]), ratio(times[5], times[4]))
				}
				fmt.Println()
			}
		})
	}
}
