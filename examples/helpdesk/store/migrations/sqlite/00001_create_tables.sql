-- +goose Up
CREATE TABLE customer (
  id         INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
  tenant     TEXT NOT NULL,
  version    INTEGER NOT NULL,
  name       TEXT NOT NULL,
  email      TEXT NOT NULL,
  created_at DATETIME NOT NULL,
  UNIQUE (tenant, email)
);
CREATE INDEX customer_by_tenant ON customer (tenant, id);
CREATE INDEX customer_by_name ON customer (tenant, name);

CREATE TABLE ticket (
  id          INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
  tenant      TEXT NOT NULL,
  version     INTEGER NOT NULL,
  customer_id INTEGER NOT NULL REFERENCES customer (id),
  subject     TEXT NOT NULL,
  status      TEXT NOT NULL,
  created_at  DATETIME NOT NULL,
  updated_at  DATETIME NOT NULL,
  deleted_at  DATETIME
);
CREATE INDEX ticket_by_tenant ON ticket (tenant, id);
CREATE INDEX ticket_by_customer ON ticket (customer_id);
CREATE INDEX ticket_by_update ON ticket (tenant, updated_at);
CREATE INDEX ticket_by_status ON ticket (tenant, status, updated_at);

-- A row fills the columns of its kind, and leaves the others NULL.
CREATE TABLE ticket_entry (
  ticket_id  INTEGER NOT NULL REFERENCES ticket (id) ON DELETE CASCADE,
  position   INTEGER NOT NULL,
  kind       TEXT NOT NULL,
  at         DATETIME,
  author     TEXT,
  body       TEXT,
  old_status TEXT,
  new_status TEXT,
  PRIMARY KEY (ticket_id, position)
);

CREATE TABLE outbox (
  id           INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
  tenant       TEXT NOT NULL,
  topic        TEXT NOT NULL,
  aggregate_id INTEGER NOT NULL,
  payload      TEXT,
  created_at   DATETIME NOT NULL
);
CREATE INDEX outbox_by_tenant ON outbox (tenant, id);
