CREATE TABLE "reading" (
  "id" INTEGER NOT NULL,
  "flag" BOOLEAN,
  "small" INTEGER,
  "ratio" REAL,
  "price" TEXT,
  "label" TEXT,
  "serial" TEXT,
  "instant" DATETIME,
  "day" DATE,
  "opens" TEXT,
  "period" TEXT,
  "count" INTEGER,
  "words" TEXT,
  "extra" TEXT,
  PRIMARY KEY ("id")
);

CREATE TABLE "spelled" (
  "id" BLOB NOT NULL,
  "digits" char(32) NOT NULL,
  "bytes" varchar(36) NOT NULL,
  "token" BLOB,
  "tokenText" varchar(26),
  "word" varchar(5) NOT NULL,
  "digit" char(1) NOT NULL,
  "bits" INTEGER NOT NULL,
  "nanos" INTEGER NOT NULL,
  "interval" TIME NOT NULL,
  "day" date NOT NULL,
  "dayText" varchar(10) NOT NULL,
  "instant" DATETIME NOT NULL,
  "plain" varchar(30) NOT NULL,
  "script" varchar(30) NOT NULL,
  PRIMARY KEY ("id")
);
CREATE INDEX "spelled_script_idx" ON "spelled" ("script");

INSERT INTO reading VALUES (1, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO reading VALUES (2, 1, -4, 0.1, '12.345', '穀', '0190d3a2-7b1c-7def-8a90-123456789abc', '2025-03-01 12:30:45.123456', '2024-02-29', '09:00:00.500000', '1 mon 2 day 00:00:03', 7, '{"rye","two words"}', '{"exact":9007199254740993,"float":0.5}');
INSERT INTO spelled VALUES (X'00000000000000000000000000000001', '00000000-0000-0000-0000-000000000000', '00000000-0000-0000-0000-000000000000', X'00000000000000000000000000000000', '00000000000000000000000000', 'false', 'false', 0, 0, '00:00:00', '0001-01-01', '0001-01-01 00:00:00', '0001-01-01 00:00:00', '0001-01-01 00:00:00', '0001-01-01T00:00:00.000Z');
INSERT INTO spelled VALUES (X'0190D3A27B1C7DEF8A90123456789ABC', '0190d3a2-7b1c-7def-8a90-123456789abc', '0190d3a2-7b1c-7def-8a90-123456789abc', X'0190D3A27B1C7DEF8A90123456789ABC', '068D78JR3HUUV2KG28Q5CU4QNG', 'true', 'true', 165, 5400000001001, '01:30:00.000001', '2024-02-29', '2024-02-28 15:00:00', '2024-02-28 15:00:00', '2025-03-01 12:30:45.123456', '2025-03-01T12:30:45.123Z');
