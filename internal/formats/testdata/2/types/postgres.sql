CREATE TABLE "reading" (
  "id" bigint NOT NULL,
  "flag" boolean,
  "small" integer,
  "ratio" double precision,
  "price" numeric,
  "label" text,
  "serial" uuid,
  "instant" timestamptz,
  "day" date,
  "opens" time,
  "period" interval,
  "count" bigint,
  "words" text[],
  "extra" jsonb,
  PRIMARY KEY ("id")
);

CREATE TABLE "spelled" (
  "id" bytea NOT NULL,
  "digits" char(32) NOT NULL,
  "bytes" varchar(36) NOT NULL,
  "token" bytea,
  "tokenText" varchar(26),
  "word" varchar(5) NOT NULL,
  "digit" char(1) NOT NULL,
  "bits" bit(8) NOT NULL,
  "nanos" bigint NOT NULL,
  "interval" interval NOT NULL,
  "day" date NOT NULL,
  "dayText" varchar(10) NOT NULL,
  "instant" timestamptz NOT NULL,
  "plain" varchar(30) NOT NULL,
  "script" varchar(30) NOT NULL,
  PRIMARY KEY ("id")
);
CREATE INDEX "spelled_script_id_idx" ON "spelled" ("script", "id");

INSERT INTO reading VALUES ('1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO reading VALUES ('2', 'true', '-4', '0.1', '12.345', '穀', '0190d3a2-7b1c-7def-8a90-123456789abc', '2025-03-01 12:30:45.123456+00', '2024-02-29', '09:00:00.5', '1 mon 2 days 00:00:03', '7', '{rye,"two words"}', '{"exact": 9007199254740993, "float": 0.5}');
INSERT INTO spelled VALUES (E'\\x00000000000000000000000000000001', '00000000000000000000000000000000', '00000000-0000-0000-0000-000000000000', E'\\x00000000000000000000000000000000', '00000000000000000000000000', 'false', '0', '00000000', '0', '00:00:00', '0001-01-01', '0001-01-01', '0001-01-01 00:00:00+00', '0001-01-01 00:00:00', '0001-01-01T00:00:00.000Z');
INSERT INTO spelled VALUES (E'\\x0190d3a27b1c7def8a90123456789abc', '0190d3a27b1c7def8a90123456789abc', '0190d3a2-7b1c-7def-8a90-123456789abc', E'\\x0190d3a27b1c7def8a90123456789abc', '068D78JR3HUUV2KG28Q5CU4QNG', 'true', '1', '10100101', '5400000001001', '01:30:00.000001', '2024-02-29', '2024-02-29', '2024-02-28 15:00:00+00', '2025-03-01 12:30:45.123456', '2025-03-01T12:30:45.123Z');
