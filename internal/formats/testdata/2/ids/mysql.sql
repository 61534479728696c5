CREATE TABLE `silo` (
  `id` VARCHAR(191) NOT NULL,
  `version` BIGINT NOT NULL,
  `name` LONGTEXT NOT NULL,
  `spare` LONGTEXT NOT NULL,
  `next_id` VARCHAR(191),
  PRIMARY KEY (`id`),
  INDEX `silo_next_id_idx` (`next_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `feed` (
  `silo_id` VARCHAR(191) NOT NULL,
  `fed_id` VARCHAR(191) NOT NULL,
  PRIMARY KEY (`silo_id`, `fed_id`),
  INDEX `feed_fed_id_idx` (`fed_id`),
  FOREIGN KEY (`silo_id`) REFERENCES `silo` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `former` (
  `silo_id` VARCHAR(191) NOT NULL,
  `v` LONGTEXT NOT NULL,
  INDEX `former_silo_id_idx` (`silo_id`),
  FOREIGN KEY (`silo_id`) REFERENCES `silo` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `distance` (
  `silo_id` VARCHAR(191) NOT NULL,
  `value` BIGINT NOT NULL,
  `map_key` VARCHAR(191) NOT NULL,
  PRIMARY KEY (`silo_id`, `map_key`),
  FOREIGN KEY (`silo_id`) REFERENCES `silo` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `silo_document` (
  `body` JSON NOT NULL,
  `v` VARCHAR(191) NOT NULL,
  `version` BIGINT NOT NULL,
  `spare` VARCHAR(191) NOT NULL,
  PRIMARY KEY (`v`),
  INDEX `silo_document_spare_idx` (`spare`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;
ALTER TABLE `feed` ADD FOREIGN KEY (`fed_id`) REFERENCES `silo` (`id`);

INSERT INTO silo VALUES ('south', '1', 'S', '', NULL);
INSERT INTO silo VALUES ('z: north', '1', 'N', 'south', 'south');
INSERT INTO feed VALUES ('z: north', 'south');
INSERT INTO former VALUES ('z: north', 'old');
INSERT INTO distance VALUES ('z: north', '40', 'south');
INSERT INTO silo_document VALUES ('{"name":"S","spare":{"v":""},"next":null,"feeds":null,"former":null,"metres":{}}', 'south', '1', '');
INSERT INTO silo_document VALUES ('{"name":"N","spare":{"v":"south"},"next":"south","feeds":[{"v":"south"}],"former":[{"v":"old"}],"metres":{"south":40}}', 'z: north', '1', 'south');
