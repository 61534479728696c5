CREATE TABLE "barn" (
  "id" bigint NOT NULL,
  "name" text NOT NULL,
  "gone" smallint NOT NULL,
  PRIMARY KEY ("id")
);

INSERT INTO barn VALUES ('1', 'red', '0');
INSERT INTO barn VALUES ('2', 'grey', '0');
INSERT INTO barn VALUES ('3', 'red', '1');

ALTER TABLE "barn" ADD COLUMN "version" bigint NOT NULL DEFAULT (1);

ALTER TABLE "barn" ADD COLUMN "floors" bigint NOT NULL DEFAULT (0);

ALTER TABLE "barn" ADD COLUMN "tools" text[] NOT NULL DEFAULT ('{}');

ALTER TABLE "barn" ADD COLUMN "rent_kind" text;

ALTER TABLE "barn" ADD COLUMN "rent_id" bigint;

ALTER TABLE "barn" ADD COLUMN "rent_amount" bigint;

ALTER TABLE "barn" ADD COLUMN "rent_number" text;

ALTER TABLE "barn" ADD COLUMN "created_at" timestamptz NOT NULL DEFAULT ('0001-01-01 00:00:00+00');

ALTER TABLE "barn" ADD COLUMN "annex" bigint;
CREATE INDEX "barn_annex_idx" ON "barn" ("annex");

ALTER TABLE "barn" ADD COLUMN "updated_at" timestamptz NOT NULL DEFAULT ('0001-01-01 00:00:00+00');

CREATE UNIQUE INDEX "barn_name_live_uq" ON "barn" ("name") WHERE "gone" IN (0);

CREATE TABLE "barn_note" (
  "barn_id" bigint NOT NULL,
  "id" bigint NOT NULL,
  "text" text NOT NULL,
  PRIMARY KEY ("barn_id", "id"),
  FOREIGN KEY ("barn_id") REFERENCES "barn" ("id") ON DELETE CASCADE
);

ALTER TABLE "barn" ADD FOREIGN KEY ("annex") REFERENCES "barn" ("id");
