CREATE TABLE "by_time" (
  "id" INTEGER NOT NULL,
  "org" INTEGER NOT NULL,
  "code" TEXT NOT NULL,
  "gone" DATETIME,
  PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "by_time_code_live_uq" ON "by_time" ("code") WHERE "gone" IS NULL;
CREATE INDEX "by_time_code_idx" ON "by_time" ("code");
CREATE INDEX "by_time_org_id_idx" ON "by_time" ("org", "id");

CREATE TABLE "by_zero_time" (
  "id" INTEGER NOT NULL,
  "org" INTEGER NOT NULL,
  "code" TEXT NOT NULL,
  "gone" DATETIME,
  PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "by_zero_time_code_live_uq" ON "by_zero_time" ("code") WHERE "gone" IS NULL;
CREATE INDEX "by_zero_time_code_idx" ON "by_zero_time" ("code");
CREATE INDEX "by_zero_time_org_id_idx" ON "by_zero_time" ("org", "id");

CREATE TABLE "by_boolean" (
  "id" INTEGER NOT NULL,
  "org" INTEGER NOT NULL,
  "code" TEXT NOT NULL,
  "gone" BOOLEAN NOT NULL,
  PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "by_boolean_code_live_uq" ON "by_boolean" ("code") WHERE "gone" IN (FALSE);
CREATE INDEX "by_boolean_code_idx" ON "by_boolean" ("code");
CREATE INDEX "by_boolean_org_id_idx" ON "by_boolean" ("org", "id");

CREATE TABLE "by_nullable_boolean" (
  "id" INTEGER NOT NULL,
  "org" INTEGER NOT NULL,
  "code" TEXT NOT NULL,
  "gone" BOOLEAN,
  PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "by_nullable_boolean_code_live_uq" ON "by_nullable_boolean" ("code") WHERE "gone" IS NULL OR "gone" IN (FALSE);
CREATE INDEX "by_nullable_boolean_code_idx" ON "by_nullable_boolean" ("code");
CREATE INDEX "by_nullable_boolean_org_id_idx" ON "by_nullable_boolean" ("org", "id");

CREATE TABLE "by_no_field" (
  "id" INTEGER NOT NULL,
  "org" INTEGER NOT NULL,
  "code" TEXT NOT NULL,
  "gone" DATETIME,
  PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "by_no_field_code_live_uq" ON "by_no_field" ("code") WHERE "gone" IS NULL;
CREATE INDEX "by_no_field_code_idx" ON "by_no_field" ("code");
CREATE INDEX "by_no_field_org_id_idx" ON "by_no_field" ("org", "id");

CREATE TABLE "in_document" (
  "body" TEXT NOT NULL,
  "id" INTEGER NOT NULL,
  "org" INTEGER NOT NULL,
  "code" TEXT NOT NULL,
  "gone" BOOLEAN NOT NULL,
  PRIMARY KEY ("id")
);
CREATE INDEX "in_document_code_idx" ON "in_document" ("code");
CREATE UNIQUE INDEX "in_document_code_live_uq" ON "in_document" ("code") WHERE "gone" IN (FALSE);
CREATE INDEX "in_document_org_id_idx" ON "in_document" ("org", "id");

INSERT INTO by_time VALUES (1, 7, 'A', NULL);
INSERT INTO by_time VALUES (2, 7, 'B', NULL);
INSERT INTO by_time VALUES (3, 7, 'C', '2025-03-01 12:30:45.123456');
INSERT INTO by_zero_time VALUES (1, 7, 'A', NULL);
INSERT INTO by_zero_time VALUES (2, 7, 'B', NULL);
INSERT INTO by_zero_time VALUES (3, 7, 'C', '2025-03-01 12:30:45.123456');
INSERT INTO by_boolean VALUES (1, 7, 'A', 0);
INSERT INTO by_boolean VALUES (2, 7, 'B', 0);
INSERT INTO by_boolean VALUES (3, 7, 'C', 1);
INSERT INTO by_nullable_boolean VALUES (1, 7, 'A', 0);
INSERT INTO by_nullable_boolean VALUES (2, 7, 'B', 0);
INSERT INTO by_nullable_boolean VALUES (3, 7, 'C', 1);
INSERT INTO by_no_field VALUES (1, 7, 'A', NULL);
INSERT INTO by_no_field VALUES (2, 7, 'B', NULL);
INSERT INTO by_no_field VALUES (3, 7, 'C', '2025-03-01 12:30:45.123456');
INSERT INTO in_document VALUES ('{"org":7,"code":"A"}', 1, 7, 'A', 0);
INSERT INTO in_document VALUES ('{"org":7,"code":"B"}', 2, 7, 'B', 0);
INSERT INTO in_document VALUES ('{"org":7,"code":"C"}', 3, 7, 'C', 1);
