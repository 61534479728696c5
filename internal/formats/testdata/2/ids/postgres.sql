CREATE TABLE "silo" (
  "id" text NOT NULL,
  "version" bigint NOT NULL,
  "name" text NOT NULL,
  "spare" text NOT NULL,
  "next_id" text,
  PRIMARY KEY ("id")
);
CREATE INDEX "silo_next_id_idx" ON "silo" ("next_id");

CREATE TABLE "feed" (
  "silo_id" text NOT NULL,
  "fed_id" text NOT NULL,
  PRIMARY KEY ("silo_id", "fed_id"),
  FOREIGN KEY ("silo_id") REFERENCES "silo" ("id") ON DELETE CASCADE
);
CREATE INDEX "feed_fed_id_idx" ON "feed" ("fed_id");

CREATE TABLE "former" (
  "silo_id" text NOT NULL,
  "v" text NOT NULL,
  FOREIGN KEY ("silo_id") REFERENCES "silo" ("id") ON DELETE CASCADE
);
CREATE INDEX "former_silo_id_idx" ON "former" ("silo_id");

CREATE TABLE "distance" (
  "silo_id" text NOT NULL,
  "value" bigint NOT NULL,
  "map_key" text NOT NULL,
  PRIMARY KEY ("silo_id", "map_key"),
  FOREIGN KEY ("silo_id") REFERENCES "silo" ("id") ON DELETE CASCADE
);

CREATE TABLE "silo_document" (
  "body" jsonb NOT NULL,
  "v" text NOT NULL,
  "version" bigint NOT NULL,
  "spare" text NOT NULL,
  PRIMARY KEY ("v")
);
CREATE INDEX "silo_document_spare_idx" ON "silo_document" ("spare");
ALTER TABLE "feed" ADD FOREIGN KEY ("fed_id") REFERENCES "silo" ("id");

INSERT INTO silo VALUES ('south', '1', 'S', '', NULL);
INSERT INTO silo VALUES ('z: north', '1', 'N', 'south', 'south');
INSERT INTO feed VALUES ('z: north', 'south');
INSERT INTO former VALUES ('z: north', 'old');
INSERT INTO distance VALUES ('z: north', '40', 'south');
INSERT INTO silo_document VALUES ('{"name": "S", "next": null, "feeds": null, "spare": {"v": ""}, "former": null, "metres": {}}', 'south', '1', '');
INSERT INTO silo_document VALUES ('{"name": "N", "next": "south", "feeds": [{"v": "south"}], "spare": {"v": "south"}, "former": [{"v": "old"}], "metres": {"south": 40}}', 'z: north', '1', 'south');
