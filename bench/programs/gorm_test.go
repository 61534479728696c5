package programs

import (
	"context"
	"testing"

	"gorm.io/driver/mysql"
	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

func TestGORM(t *testing.T) {
	programs := []program[gormShop]{{
		name: "an association for each parent", run: gormShop.itemsByAssociation,
		result: openItems, statements: 1 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "association", caller: "association"}},
	}, {
		name: "a query in an AfterFind hook", run: gormShop.invoices,
		result: openPurchases, statements: 1 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "find invoices", caller: "hook"}},
	}, {
		name: "a loop in the callback of FindInBatches", run: gormShop.remind,
		result: openPurchases, statements: 3 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "each of a batch", caller: "customer"}},
	}, {
		name: "updates two levels below a loop in a transaction", run: gormShop.shipOpen,
		result: openPurchases, shipped: openPurchases, statements: 1 + openPurchases,
		findings: []finding{{count: openPurchases, loop: "ship each", caller: "set status"}},
	}, {
		name: "a preload", run: gormShop.itemsByPreload,
		result: openItems, statements: 2,
	}, {
		name: "CreateInBatches with small and large batches", run: gormShop.importPayments,
		result: allPurchases, payments: allPurchases, statements: 3 + chunks,
	}, {
		name: "FindInBatches with small and large batches", run: gormShop.export,
		result: allPurchases, statements: 3 + chunks,
	}, {
		name: "a method from two lines in nested transactions", run: gormShop.shipPair,
		result: 2, shipped: 2, statements: 2,
	}}
	library[gormShop]{"gorm_test.go", dbtest.Engines, openGORM, programs}.test(t)
}

func openGORM(t *testing.T, env *dbtest.Env) gormShop {
	pool := watchedPool(t, env)
	dialects := map[dbtest.Engine]gorm.Dialector{
		dbtest.Postgres: postgres.New(postgres.Config{Conn: pool}),
		dbtest.MySQL:    mysql.New(mysql.Config{Conn: pool}),
		dbtest.SQLite:   sqlite.New(sqlite.Config{Conn: pool}),
	}
	db, err := gorm.Open(dialects[env.Engine], &gorm.Config{Logger: logger.Discard})
	dbtest.Must(t, err)
	return gormShop{gormStore{db}}
}

type gormStore struct{ db *gorm.DB }

func (s gormStore) withStatus(ctx context.Context, status string) *gorm.DB {
	return s.db.WithContext(ctx).Where("status = ?", status)
}

func (s gormStore) customer(ctx context.Context, id int64) (Customer, error) {
	var c Customer
	err := s.db.WithContext(ctx).Take(&c, id).Error // line: customer
	return c, err
}

func (s gormStore) setStatus(ctx context.Context, id int64, status string) error {
	return s.db.WithContext(ctx).Model(&Purchase{ID: id}).Update("status", status).Error // line: set status
}

func (s gormStore) transact(ctx context.Context, work func(gormStore) error) error {
	return s.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		return work(gormStore{tx})
	})
}

// A gormInvoice is a purchase that fetches its customer when it is loaded.
type gormInvoice struct {
	ID         int64
	CustomerID int64
	Addressee  Customer `gorm:"-"`
}

func (gormInvoice) TableName() string { return "purchases" }

func (i *gormInvoice) AfterFind(tx *gorm.DB) error {
	return tx.Take(&i.Addressee, i.CustomerID).Error // line: hook
}

type gormShop struct{ store gormStore }

func (s gormShop) itemsByAssociation(ctx context.Context) (int, error) {
	var open []Purchase
	if err := s.store.withStatus(ctx, "open").Find(&open).Error; err != nil {
		return 0, err
	}
	for i := range open {
		p := &open[i]
		err := s.store.db.WithContext(ctx).Model(p).Association("Items").Find(&p.Items) // line: association
		if err != nil {
			return 0, err
		}
	}
	return countItems(open), nil
}

func (s gormShop) invoices(ctx context.Context) (int, error) {
	var invoices []gormInvoice
	err := s.store.withStatus(ctx, "open").Find(&invoices).Error // line: find invoices
	if err != nil {
		return 0, err
	}
	addressees := map[string]bool{}
	for _, invoice := range invoices {
		addressees[invoice.Addressee.Name] = true
	}
	return len(addressees), nil
}

func (s gormShop) remind(ctx context.Context) (int, error) {
	var batch []Purchase
	reminded := map[string]bool{}
	result := s.store.withStatus(ctx, "open").FindInBatches(&batch, 2, func(*gorm.DB, int) error {
		for _, p := range batch {
			c, err := s.store.customer(ctx, p.CustomerID) // line: each of a batch
			if err != nil {
				return err
			}
			reminded[c.Name] = true
		}
		return nil
	})
	return len(reminded), result.Error
}

func (s gormShop) shipOpen(ctx context.Context) (int, error) {
	var open []Purchase
	err := s.store.transact(ctx, func(tx gormStore) error {
		if err := tx.withStatus(ctx, "open").Find(&open).Error; err != nil {
			return err
		}
		for _, p := range open {
			err := gormShop{tx}.ship(ctx, p.ID) // line: ship each
			if err != nil {
				return err
			}
		}
		return nil
	})
	return len(open), err
}

func (s gormShop) ship(ctx context.Context, id int64) error {
	return s.store.transact(ctx, func(tx gormStore) error {
		return tx.setStatus(ctx, id, "shipped")
	})
}

func (s gormShop) itemsByPreload(ctx context.Context) (int, error) {
	var open []Purchase
	err := s.store.withStatus(ctx, "open").Preload("Items").Find(&open).Error
	return countItems(open), err
}

func (s gormShop) importPayments(ctx context.Context) (int, error) {
	payments := paymentsFor(allPurchases)
	urgent := s.store.db.WithContext(ctx).CreateInBatches(payments[:openPurchases], 2)
	if urgent.Error != nil {
		return 0, urgent.Error
	}
	rest := s.store.db.WithContext(ctx).CreateInBatches(payments[openPurchases:], chunkSize)
	return int(urgent.RowsAffected + rest.RowsAffected), rest.Error
}

func (s gormShop) export(ctx context.Context) (int, error) {
	var batch []Purchase
	exported := 0
	write := func(*gorm.DB, int) error {
		exported += len(batch)
		return nil
	}
	if err := s.store.withStatus(ctx, "open").FindInBatches(&batch, 2, write).Error; err != nil {
		return 0, err
	}
	err := s.store.withStatus(ctx, "closed").FindInBatches(&batch, chunkSize, write).Error
	return exported, err
}

func (s gormShop) shipPair(ctx context.Context) (int, error) {
	err := s.store.transact(ctx, func(tx gormStore) error {
		shop := gormShop{tx}
		if err := shop.ship(ctx, 1); err != nil {
			return err
		}
		return shop.ship(ctx, 2)
	})
	return 2, err
}
