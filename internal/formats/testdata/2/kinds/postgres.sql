CREATE TABLE "sale" (
  "id" bigint NOT NULL,
  "version" bigint NOT NULL,
  "deposit_kind" text,
  "deposit_id" bigint,
  "deposit_amount" bigint,
  "deposit_number" text,
  "deposit_account" text,
  "offers" jsonb,
  PRIMARY KEY ("id")
);
CREATE INDEX "sale_deposit_kind_id_idx" ON "sale" ("deposit_kind", "id");
CREATE INDEX IF NOT EXISTS "sale_deposit_kind_prefix_idx" ON "sale" ("deposit_kind" text_pattern_ops);

CREATE TABLE "refund" (
  "sale_id" bigint NOT NULL,
  "kind" text NOT NULL,
  "id" bigint NOT NULL,
  "amount" bigint,
  "number" text,
  "account" text,
  PRIMARY KEY ("sale_id", "id"),
  UNIQUE ("sale_id"),
  FOREIGN KEY ("sale_id") REFERENCES "sale" ("id") ON DELETE CASCADE
);

CREATE TABLE "refund_part" (
  "sale_id" bigint NOT NULL,
  "payment_id" bigint NOT NULL,
  "n" integer NOT NULL,
  "value" bigint NOT NULL,
  PRIMARY KEY ("sale_id", "payment_id", "n"),
  FOREIGN KEY ("sale_id", "payment_id") REFERENCES "refund" ("sale_id", "id") ON DELETE CASCADE
);

CREATE TABLE "payment" (
  "sale_id" bigint NOT NULL,
  "n" integer NOT NULL,
  "kind" text NOT NULL,
  "id" bigint NOT NULL,
  "amount" bigint,
  "number" text,
  "account" text,
  PRIMARY KEY ("sale_id", "id"),
  FOREIGN KEY ("sale_id") REFERENCES "sale" ("id") ON DELETE CASCADE
);

CREATE TABLE "payment_part" (
  "sale_id" bigint NOT NULL,
  "payment_id" bigint NOT NULL,
  "n" integer NOT NULL,
  "value" bigint NOT NULL,
  PRIMARY KEY ("sale_id", "payment_id", "n"),
  FOREIGN KEY ("sale_id", "payment_id") REFERENCES "payment" ("sale_id", "id") ON DELETE CASCADE
);

CREATE TABLE "deposit_part" (
  "sale_id" bigint NOT NULL,
  "n" integer NOT NULL,
  "value" bigint NOT NULL,
  PRIMARY KEY ("sale_id", "n"),
  FOREIGN KEY ("sale_id") REFERENCES "sale" ("id") ON DELETE CASCADE
);

CREATE TABLE "sale_document" (
  "body" jsonb NOT NULL,
  "id" bigint NOT NULL,
  "version" bigint NOT NULL,
  "kind" text,
  "deposit_amount" bigint,
  PRIMARY KEY ("id")
);
CREATE INDEX "sale_document_kind_idx" ON "sale_document" ("kind");
CREATE INDEX "sale_document_deposit_amount_idx" ON "sale_document" ("deposit_amount");

INSERT INTO sale VALUES ('1', '1', 'card', '0', '4', '3400', NULL, NULL);
INSERT INTO sale VALUES ('2', '1', 'transfer', '0', '5', NULL, 'NO93', '{"a": {"id": 0, "type": "card", "amount": 7, "number": "穀"}, "b": {"id": 0, "iban": "FR14", "type": "transfer", "parts": null, "amount": 0}, "c": {"type": "online", "value": "192.0.2.1"}, "d": null}');
INSERT INTO sale VALUES ('3', '1', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO refund VALUES ('2', 'card', '9', '1', '5500', NULL);
INSERT INTO payment VALUES ('2', '0', 'cash', '3', NULL, NULL, NULL);
INSERT INTO payment VALUES ('2', '1', 'card', '1', '10', '4111', NULL);
INSERT INTO payment VALUES ('2', '2', 'transfer', '2', '20', NULL, 'DE89');
INSERT INTO payment_part VALUES ('2', '2', '0', '5');
INSERT INTO payment_part VALUES ('2', '2', '1', '15');
INSERT INTO deposit_part VALUES ('2', '0', '2');
INSERT INTO deposit_part VALUES ('2', '1', '3');
INSERT INTO sale_document VALUES ('{"offers": null, "refund": null, "deposit": {"id": 0, "kind": "card", "amount": 4, "number": "3400"}, "payments": null}', '1', '1', 'card', '4');
INSERT INTO sale_document VALUES ('{"offers": {"a": {"id": 0, "kind": "card", "amount": 7, "number": "穀"}, "b": {"id": 0, "kind": "transfer", "parts": null, "amount": 0, "account": "FR14"}, "c": {"kind": "online", "value": "192.0.2.1"}, "d": null}, "refund": {"id": 9, "kind": "card", "amount": 1, "number": "5500"}, "deposit": {"id": 0, "kind": "transfer", "parts": [2, 3], "amount": 5, "account": "NO93"}, "payments": [{"id": 3, "kind": "cash"}, {"id": 1, "kind": "card", "amount": 10, "number": "4111"}, {"id": 2, "kind": "transfer", "parts": [5, 15], "amount": 20, "account": "DE89"}]}', '2', '1', 'transfer', '5');
INSERT INTO sale_document VALUES ('{"offers": null, "refund": null, "deposit": null, "payments": null}', '3', '1', NULL, NULL);
