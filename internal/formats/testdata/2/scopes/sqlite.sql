CREATE TABLE "ticket" (
  "org" TEXT NOT NULL,
  "id" INTEGER NOT NULL,
  "version" INTEGER NOT NULL,
  "code" TEXT NOT NULL,
  "created_at" DATETIME NOT NULL,
  "updated_at" INTEGER NOT NULL,
  "deleted_at" DATETIME,
  PRIMARY KEY ("org", "id")
);
CREATE UNIQUE INDEX "ticket_org_code_live_uq" ON "ticket" ("org", "code") WHERE "deleted_at" IS NULL;
CREATE INDEX "ticket_org_code_idx" ON "ticket" ("org", "code");

CREATE TABLE "note" (
  "org" TEXT NOT NULL,
  "ticket_id" INTEGER NOT NULL,
  "id" INTEGER NOT NULL,
  "text" TEXT NOT NULL,
  "created_at" DATETIME NOT NULL,
  "updated_at" DATETIME NOT NULL,
  "deleted_at" DATETIME,
  PRIMARY KEY ("org", "ticket_id", "id"),
  FOREIGN KEY ("org", "ticket_id") REFERENCES "ticket" ("org", "id") ON DELETE CASCADE
);

CREATE TABLE "ticket_document" (
  "body" TEXT NOT NULL,
  "org" TEXT NOT NULL,
  "id" INTEGER NOT NULL,
  "version" INTEGER NOT NULL,
  "code" TEXT NOT NULL,
  "created_at" DATETIME NOT NULL,
  "updated_at" INTEGER NOT NULL,
  "deleted_at" DATETIME,
  PRIMARY KEY ("org", "id")
);
CREATE INDEX "ticket_document_code_idx" ON "ticket_document" ("code");

INSERT INTO ticket VALUES ('acme', 2, 2, 'A', '2025-03-01 12:30:45.123456', 1740832245, NULL);
INSERT INTO ticket VALUES ('acme', 1, 1, 'B', '2025-03-01 12:30:45.123456', 1740832245, NULL);
INSERT INTO ticket VALUES ('acme', 3, 2, 'C', '2025-03-01 12:30:45.123456', 1740832245, '2025-03-01 12:30:45.123456');
INSERT INTO ticket VALUES ('globex', 2, 1, 'A', '2025-03-01 12:30:45.123456', 1740832245, NULL);
INSERT INTO note VALUES ('acme', 2, 1, 'kept', '2025-03-01 12:30:45.123456', '2025-03-01 12:30:45.123456', NULL);
INSERT INTO note VALUES ('acme', 2, 2, 'removed', '2025-03-01 12:30:45.123456', '2025-03-01 12:30:45.123456', '2025-03-01 12:30:45.123456');
INSERT INTO note VALUES ('acme', 3, 1, 'of a deleted ticket', '2025-03-01 12:30:45.123456', '2025-03-01 12:30:45.123456', NULL);
INSERT INTO note VALUES ('globex', 2, 3, 'another''s', '2025-03-01 12:30:45.123456', '2025-03-01 12:30:45.123456', NULL);
INSERT INTO ticket_document VALUES ('{"code":"A","notes":[{"id":1,"text":"kept"}]}', 'acme', 2, 2, 'A', '2025-03-01 12:30:45.123456', 1740832245, NULL);
INSERT INTO ticket_document VALUES ('{"code":"B","notes":null}', 'acme', 1, 1, 'B', '2025-03-01 12:30:45.123456', 1740832245, NULL);
INSERT INTO ticket_document VALUES ('{"code":"C","notes":[{"id":1,"text":"of a deleted ticket"}]}', 'acme', 3, 2, 'C', '2025-03-01 12:30:45.123456', 1740832245, '2025-03-01 12:30:45.123456');
INSERT INTO ticket_document VALUES ('{"code":"A","notes":[{"id":3,"text":"another''s"}]}', 'globex', 2, 1, 'A', '2025-03-01 12:30:45.123456', 1740832245, NULL);
