CREATE TABLE "barn" (
  "id" INTEGER NOT NULL,
  "name" TEXT NOT NULL,
  "gone" INTEGER NOT NULL,
  PRIMARY KEY ("id")
);

INSERT INTO barn VALUES (1, 'red', 0);
INSERT INTO barn VALUES (2, 'grey', 0);
INSERT INTO barn VALUES (3, 'red', 1);

ALTER TABLE "barn" ADD COLUMN "version" INTEGER NOT NULL DEFAULT (1);

ALTER TABLE "barn" ADD COLUMN "floors" INTEGER NOT NULL DEFAULT (0);

ALTER TABLE "barn" ADD COLUMN "tools" TEXT NOT NULL DEFAULT ('[]');

ALTER TABLE "barn" ADD COLUMN "rent_kind" TEXT;

ALTER TABLE "barn" ADD COLUMN "rent_id" INTEGER;

ALTER TABLE "barn" ADD COLUMN "rent_amount" INTEGER;

ALTER TABLE "barn" ADD COLUMN "rent_number" TEXT;

ALTER TABLE "barn" ADD COLUMN "created_at" DATETIME NOT NULL DEFAULT ('0001-01-01 00:00:00');

ALTER TABLE "barn" ADD COLUMN "annex" INTEGER REFERENCES "barn" ("id");
CREATE INDEX "barn_annex_idx" ON "barn" ("annex");

ALTER TABLE "barn" ADD COLUMN "updated_at" DATETIME NOT NULL DEFAULT ('0001-01-01 00:00:00');

CREATE UNIQUE INDEX "barn_name_live_uq" ON "barn" ("name") WHERE "gone" IN (0, 'false', '0', 'f', 'F', 'FALSE', 'False');

CREATE TABLE "barn_note" (
  "barn_id" INTEGER NOT NULL,
  "id" INTEGER NOT NULL,
  "text" TEXT NOT NULL,
  PRIMARY KEY ("barn_id", "id"),
  FOREIGN KEY ("barn_id") REFERENCES "barn" ("id") ON DELETE CASCADE
);
