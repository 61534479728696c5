package main

import (
	"context"
	"database/sql"
	"errors"
)

type zoo struct {
	ID      int
	Name    string
	Animals []string
}

// listWithALoop sends one query, and then one more for each zoo.
func listWithALoop(ctx context.Context, db *sql.DB) ([]zoo, error) {
	zoos, err := allZoos(ctx, db)
	if err != nil {
		return nil, err
	}
	for i := range zoos {
		zoos[i].Animals, err = animalsOf(ctx, db, zoos[i].ID)
		if err != nil {
			return nil, err
		}
	}
	return zoos, nil
}

func allZoos(ctx context.Context, db *sql.DB) (zoos []zoo, err error) {
	rows, err := db.QueryContext(ctx, "SELECT id, name FROM zoo ORDER BY id")
	if err != nil {
		return nil, err
	}
	var z zoo
	err = each(rows, func() { zoos = append(zoos, z) }, &z.ID, &z.Name)
	return zoos, err
}

func animalsOf(ctx context.Context, db *sql.DB, zooID int) (names []string, err error) {
	rows, err := db.QueryContext(ctx, "SELECT name FROM animal WHERE zoo_id = ? ORDER BY name", zooID)
	if err != nil {
		return nil, err
	}
	var name string
	err = each(rows, func() { names = append(names, name) }, &name)
	return names, err
}

// listWithAJoin sends one query.
func listWithAJoin(ctx context.Context, db *sql.DB) (zoos []zoo, err error) {
	rows, err := db.QueryContext(ctx, "SELECT z.id, z.name, a.name FROM zoo z LEFT JOIN animal a ON a.zoo_id = z.id ORDER BY z.id, a.name")
	if err != nil {
		return nil, err
	}
	var z zoo
	var animal sql.NullString
	err = each(rows, func() {
		if len(zoos) == 0 || zoos[len(zoos)-1].ID != z.ID {
			zoos = append(zoos, z)
		}
		if last := &zoos[len(zoos)-1]; animal.Valid {
			last.Animals = append(last.Animals, animal.String)
		}
	}, &z.ID, &z.Name, &animal)
	return zoos, err
}

func each(rows *sql.Rows, row func(), dest ...any) (err error) {
	for err == nil && rows.Next() {
		if err = rows.Scan(dest...); err == nil {
			row()
		}
	}
	return errors.Join(err, rows.Err(), rows.Close())
}
