CREATE TABLE "sale" (
  "id" INTEGER NOT NULL,
  "version" INTEGER NOT NULL,
  "deposit_kind" TEXT,
  "deposit_id" INTEGER,
  "deposit_amount" INTEGER,
  "deposit_number" TEXT,
  "deposit_account" TEXT,
  "offers" TEXT,
  PRIMARY KEY ("id")
);
CREATE INDEX "sale_deposit_kind_idx" ON "sale" ("deposit_kind");

CREATE TABLE "refund" (
  "sale_id" INTEGER NOT NULL,
  "kind" TEXT NOT NULL,
  "id" INTEGER NOT NULL,
  "amount" INTEGER,
  "number" TEXT,
  "account" TEXT,
  PRIMARY KEY ("sale_id", "id"),
  UNIQUE ("sale_id"),
  FOREIGN KEY ("sale_id") REFERENCES "sale" ("id") ON DELETE CASCADE
);

CREATE TABLE "refund_part" (
  "sale_id" INTEGER NOT NULL,
  "payment_id" INTEGER NOT NULL,
  "n" INTEGER NOT NULL,
  "value" INTEGER NOT NULL,
  PRIMARY KEY ("sale_id", "payment_id", "n"),
  FOREIGN KEY ("sale_id", "payment_id") REFERENCES "refund" ("sale_id", "id") ON DELETE CASCADE
);

CREATE TABLE "payment" (
  "sale_id" INTEGER NOT NULL,
  "n" INTEGER NOT NULL,
  "kind" TEXT NOT NULL,
  "id" INTEGER NOT NULL,
  "amount" INTEGER,
  "number" TEXT,
  "account" TEXT,
  PRIMARY KEY ("sale_id", "id"),
  FOREIGN KEY ("sale_id") REFERENCES "sale" ("id") ON DELETE CASCADE
);

CREATE TABLE "payment_part" (
  "sale_id" INTEGER NOT NULL,
  "payment_id" INTEGER NOT NULL,
  "n" INTEGER NOT NULL,
  "value" INTEGER NOT NULL,
  PRIMARY KEY ("sale_id", "payment_id", "n"),
  FOREIGN KEY ("sale_id", "payment_id") REFERENCES "payment" ("sale_id", "id") ON DELETE CASCADE
);

CREATE TABLE "deposit_part" (
  "sale_id" INTEGER NOT NULL,
  "n" INTEGER NOT NULL,
  "value" INTEGER NOT NULL,
  PRIMARY KEY ("sale_id", "n"),
  FOREIGN KEY ("sale_id") REFERENCES "sale" ("id") ON DELETE CASCADE
);

CREATE TABLE "sale_document" (
  "body" TEXT NOT NULL,
  "id" INTEGER NOT NULL,
  "version" INTEGER NOT NULL,
  "kind" TEXT,
  "deposit_amount" INTEGER,
  PRIMARY KEY ("id")
);
CREATE INDEX "sale_document_kind_idx" ON "sale_document" ("kind");
CREATE INDEX "sale_document_deposit_amount_idx" ON "sale_document" ("deposit_amount");

INSERT INTO sale VALUES (1, 1, 'card', 0, 4, '3400', NULL, NULL);
INSERT INTO sale VALUES (2, 1, 'transfer', 0, 5, NULL, 'NO93', '{"a":{"type":"card","id":0,"amount":7,"number":"穀"},"b":{"type":"transfer","id":0,"amount":0,"iban":"FR14","parts":null},"c":{"type":"online","value":"192.0.2.1"},"d":null}');
INSERT INTO sale VALUES (3, 1, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO refund VALUES (2, 'card', 9, 1, '5500', NULL);
INSERT INTO payment VALUES (2, 0, 'cash', 3, NULL, NULL, NULL);
INSERT INTO payment VALUES (2, 1, 'card', 1, 10, '4111', NULL);
INSERT INTO payment VALUES (2, 2, 'transfer', 2, 20, NULL, 'DE89');
INSERT INTO payment_part VALUES (2, 2, 0, 5);
INSERT INTO payment_part VALUES (2, 2, 1, 15);
INSERT INTO deposit_part VALUES (2, 0, 2);
INSERT INTO deposit_part VALUES (2, 1, 3);
INSERT INTO sale_document VALUES ('{"deposit":{"kind":"card","id":0,"amount":4,"number":"3400"},"refund":null,"payments":null,"offers":null}', 1, 1, 'card', 4);
INSERT INTO sale_document VALUES ('{"deposit":{"kind":"transfer","id":0,"amount":5,"account":"NO93","parts":[2,3]},"refund":{"kind":"card","id":9,"amount":1,"number":"5500"},"payments":[{"kind":"cash","id":3},{"kind":"card","id":1,"amount":10,"number":"4111"},{"kind":"transfer","id":2,"amount":20,"account":"DE89","parts":[5,15]}],"offers":{"a":{"kind":"card","id":0,"amount":7,"number":"穀"},"b":{"kind":"transfer","id":0,"amount":0,"account":"FR14","parts":null},"c":{"kind":"online","value":"192.0.2.1"},"d":null}}', 2, 1, 'transfer', 5);
INSERT INTO sale_document VALUES ('{"deposit":null,"refund":null,"payments":null,"offers":null}', 3, 1, NULL, NULL);
