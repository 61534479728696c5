package programs

import (
	"context"
	"testing"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/mysqldialect"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	"github.com/uptrace/bun/schema"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestBun(t *testing.T) {
	programs := []program[bunShop]{{
		name: "a loop in a repository's method", run: bunShop.itemsOneByOne,
		result: openItems, statements: 1 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "fill items", caller: "fill items"}},
	}, {
		name: "ScanAndCount in a loop", run: bunShop.previewEach,
		result: openItems, statements: 2 * openPurchases,
		findings: []finding{ // the rows and the count
			{count: openPurchases, loop: "preview each", caller: "scan and count"},
			{count: openPurchases, loop: "preview each", caller: "scan and count"},
		},
	}, {
		name: "recursion up a chain of parents", run: bunShop.breadcrumbs,
		result: deepestCategory, statements: deepestCategory,
		findings: []finding{{count: deepestCategory, loop: "recurse", caller: "parent"}},
	}, {
		name: "a loop three levels above a method", run: bunShop.printLabels,
		result: openPurchases, statements: 1 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "label each", caller: "customer"}},
	}, {
		name: "a relation", run: bunShop.itemsByRelation,
		result: openItems, statements: 2,
	}, {
		name: "ScanAndCount from two lines", run: bunShop.comparePreviews,
		result: 2 * itemsEach, statements: 4,
	}, {
		name: "pages by key", run: bunShop.export,
		result: allPurchases, statements: chunks + 1,
	}, {
		name: "inserts of many rows in a transaction", run: bunShop.importPayments,
		result: 2*chunkSize + 1, payments: 2*chunkSize + 1, statements: 3,
	}}
	library[bunShop]{"bun_test.go", dbtest.Engines, openBun, programs}.test(t)
}

func openBun(t *testing.T, env *dbtest.Env) bunShop {
	dialects := map[dbtest.Engine]schema.Dialect{
		dbtest.Postgres: pgdialect.New(),
		dbtest.MySQL:    mysqldialect.New(),
		dbtest.SQLite:   sqlitedialect.New(),
	}
	return bunShop{bunStore{bun.NewDB(watchedPool(t, env), dialects[env.Engine])}}
}

type bunStore struct{ db *bun.DB }

func (s bunStore) open(ctx context.Context) ([]Purchase, error) {
	var open []Purchase
	err := s.db.NewSelect().Model(&open).Where("status = ?", "open").Scan(ctx)
	return open, err
}

func (s bunStore) after(ctx context.Context, id int64) ([]Purchase, error) {
	var page []Purchase
	err := s.db.NewSelect().Model(&page).Where("id > ?", id).Order("id").Limit(chunkSize).Scan(ctx)
	return page, err
}

func (s bunStore) fillItems(ctx context.Context, purchases []Purchase) error {
	for i := range purchases {
		p := &purchases[i]
		err := s.db.NewSelect().Model(&p.Items).Where("purchase_id = ?", p.ID).Scan(ctx) // line: fill items
		if err != nil {
			return err
		}
	}
	return nil
}

// preview returns a purchase's first items, and how many it has. With a limit, bun
// sends the two statements from goroutines of its own.
func (s bunStore) preview(ctx context.Context, purchaseID int64) ([]Item, int, error) {
	var items []Item
	query := s.db.NewSelect().Model(&items).Where("purchase_id = ?", purchaseID).Order("id").Limit(2)
	count, err := query.ScanAndCount(ctx) // line: scan and count
	return items, int(count), err
}

func (s bunStore) parent(ctx context.Context, category int64) (int64, error) {
	var parent int64
	err := s.db.NewSelect().Table("categories").Column("parent_id").Where("id = ?", category).Scan(ctx, &parent) // line: parent
	return parent, err
}

func (s bunStore) customer(ctx context.Context, id int64) (Customer, error) {
	c := Customer{ID: id}
	err := s.db.NewSelect().Model(&c).WherePK().Scan(ctx) // line: customer
	return c, err
}

type bunShop struct{ store bunStore }

func (s bunShop) itemsOneByOne(ctx context.Context) (int, error) {
	open, err := s.store.open(ctx)
	if err != nil {
		return 0, err
	}
	err = s.store.fillItems(ctx, open)
	return countItems(open), err
}

func (s bunShop) previewEach(ctx context.Context) (int, error) {
	total := 0
	for _, id := range firstIDs(openPurchases) {
		_, count, err := s.store.preview(ctx, id) // line: preview each
		if err != nil {
			return 0, err
		}
		total += count
	}
	return total, nil
}

func (s bunShop) breadcrumbs(ctx context.Context) (int, error) {
	path, err := s.pathTo(ctx, deepestCategory)
	return len(path), err
}

func (s bunShop) pathTo(ctx context.Context, category int64) ([]int64, error) {
	if category == 0 {
		return nil, nil
	}
	parent, err := s.store.parent(ctx, category)
	if err != nil {
		return nil, err
	}
	path, err := s.pathTo(ctx, parent) // line: recurse
	return append(path, category), err
}

func (s bunShop) printLabels(ctx context.Context) (int, error) {
	open, err := s.store.open(ctx)
	if err != nil {
		return 0, err
	}
	printed := map[string]bool{}
	for _, p := range open {
		label, err := s.label(ctx, p) // line: label each
		if err != nil {
			return 0, err
		}
		printed[label] = true
	}
	return len(printed), nil
}

func (s bunShop) label(ctx context.Context, p Purchase) (string, error) {
	name, err := s.addressee(ctx, p)
	return "To: " + name, err
}

func (s bunShop) addressee(ctx context.Context, p Purchase) (string, error) {
	c, err := s.store.customer(ctx, p.CustomerID)
	return c.Name, err
}

func (s bunShop) itemsByRelation(ctx context.Context) (int, error) {
	var open []Purchase
	err := s.store.db.NewSelect().Model(&open).Where("status = ?", "open").Relation("Items").Scan(ctx)
	return countItems(open), err
}

func (s bunShop) comparePreviews(ctx context.Context) (int, error) {
	_, left, err := s.store.preview(ctx, 1)
	if err != nil {
		return 0, err
	}
	_, right, err := s.store.preview(ctx, 2)
	return left + right, err
}

func (s bunShop) export(ctx context.Context) (int, error) {
	exported := 0
	var lastID int64
	for {
		page, err := s.store.after(ctx, lastID)
		if err != nil {
			return 0, err
		}
		exported += len(page)
		if len(page) < chunkSize {
			return exported, nil
		}
		lastID = page[len(page)-1].ID
	}
}

// importPayments has a last chunk of one row.
func (s bunShop) importPayments(ctx context.Context) (int, error) {
	payments := paymentsFor(2*chunkSize + 1)
	err := s.store.db.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) error {
		for start := 0; start < len(payments); start += chunkSize {
			end := min(start+chunkSize, len(payments))
			chunk := payments[start:end]
			if _, err := tx.NewInsert().Model(&chunk).Exec(ctx); err != nil {
				return err
			}
		}
		return nil
	})
	return len(payments), err
}
