package bench

import (
	"cmp"
	"context"
	"database/sql"
	"testing"

	"gorm.io/driver/mysql"
	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/granary-go/granary/internal/testing/dbtest"
)

// withGORM keeps its statements prepared, begins only the transactions that it
// needs, joins the address, and has its update written by hand.
type withGORM struct{ db *gorm.DB }

func newGORM(tb testing.TB, db *database) entrant {
	return withGORM{openGORM(tb, db.Engine, db.sql(tb, db.address))}
}

func openGORM(tb testing.TB, engine dbtest.Engine, pool *sql.DB) *gorm.DB {
	dialect := map[dbtest.Engine]gorm.Dialector{
		dbtest.Postgres: postgres.New(postgres.Config{Conn: pool}),
		dbtest.MySQL:    mysql.New(mysql.Config{Conn: pool}),
		dbtest.SQLite:   sqlite.New(sqlite.Config{Conn: pool}),
	}[engine]
	db, err := gorm.Open(dialect, &gorm.Config{PrepareStmt: true, SkipDefaultTransaction: true, Logger: logger.Discard})
	dbtest.Must(tb, err)
	return db
}

func (e withGORM) whole(ctx context.Context) *gorm.DB {
	return e.db.WithContext(ctx).Joins("Address").Preload("Items").Preload("Payments")
}

func (e withGORM) get(ctx context.Context, id int64) (func() []*Order, error) {
	o := &Order{}
	return orders(o), e.whole(ctx).Take(o, id).Error
}

func (e withGORM) page(ctx context.Context, from int64) (func() []*Order, error) {
	var all []*Order
	err := e.whole(ctx).Where("purchases.id >= ?", from).Order("purchases.id").Limit(pageSize).Find(&all).Error
	return orders(all...), err
}

func (e withGORM) change(ctx context.Context, id int64) error {
	o := &Order{}
	if err := e.whole(ctx).Take(o, id).Error; err != nil {
		return err
	}
	sortChildren(o)
	item := o.change()
	return e.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		root := tx.Model(&Order{}).Where("id = ? AND version = ?", o.ID, o.Version).UpdateColumns(map[string]any{"total": o.Total, "version": o.Version + 1})
		if root.RowsAffected == 0 {
			return cmp.Or(root.Error, errConflict)
		}
		return tx.Model(item).UpdateColumn("quantity", item.Quantity).Error
	})
}

func (e withGORM) insert(ctx context.Context, o *Order) error {
	return e.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error { return tx.Create(o).Error })
}
