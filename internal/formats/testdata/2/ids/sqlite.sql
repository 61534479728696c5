CREATE TABLE "silo" (
  "id" TEXT NOT NULL,
  "version" INTEGER NOT NULL,
  "name" TEXT NOT NULL,
  "spare" TEXT NOT NULL,
  "next_id" TEXT,
  PRIMARY KEY ("id")
);
CREATE INDEX "silo_next_id_idx" ON "silo" ("next_id");

CREATE TABLE "feed" (
  "silo_id" TEXT NOT NULL,
  "fed_id" TEXT NOT NULL,
  PRIMARY KEY ("silo_id", "fed_id"),
  FOREIGN KEY ("silo_id") REFERENCES "silo" ("id") ON DELETE CASCADE,
  FOREIGN KEY ("fed_id") REFERENCES "silo" ("id")
);
CREATE INDEX "feed_fed_id_idx" ON "feed" ("fed_id");

CREATE TABLE "former" (
  "silo_id" TEXT NOT NULL,
  "v" TEXT NOT NULL,
  FOREIGN KEY ("silo_id") REFERENCES "silo" ("id") ON DELETE CASCADE
);
CREATE INDEX "former_silo_id_idx" ON "former" ("silo_id");

CREATE TABLE "distance" (
  "silo_id" TEXT NOT NULL,
  "value" INTEGER NOT NULL,
  "map_key" TEXT NOT NULL,
  PRIMARY KEY ("silo_id", "map_key"),
  FOREIGN KEY ("silo_id") REFERENCES "silo" ("id") ON DELETE CASCADE
);

CREATE TABLE "silo_document" (
  "body" TEXT NOT NULL,
  "v" TEXT NOT NULL,
  "version" INTEGER NOT NULL,
  "spare" TEXT NOT NULL,
  PRIMARY KEY ("v")
);
CREATE INDEX "silo_document_spare_idx" ON "silo_document" ("spare");

INSERT INTO silo VALUES ('south', 1, 'S', '', NULL);
INSERT INTO silo VALUES ('z: north', 1, 'N', 'south', 'south');
INSERT INTO feed VALUES ('z: north', 'south');
INSERT INTO former VALUES ('z: north', 'old');
INSERT INTO distance VALUES ('z: north', 40, 'south');
INSERT INTO silo_document VALUES ('{"name":"S","spare":{"v":""},"next":null,"feeds":null,"former":null,"metres":{}}', 'south', 1, '');
INSERT INTO silo_document VALUES ('{"name":"N","spare":{"v":"south"},"next":"south","feeds":[{"v":"south"}],"former":[{"v":"old"}],"metres":{"south":40}}', 'z: north', 1, 'south');
