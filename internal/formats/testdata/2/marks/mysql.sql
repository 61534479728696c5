CREATE TABLE `by_time` (
  `id` BIGINT NOT NULL,
  `org` BIGINT NOT NULL,
  `code` VARCHAR(191) NOT NULL,
  `gone` DATETIME(6),
  `granary_live` TINYINT AS (CASE WHEN `gone` IS NULL THEN 1 END) VIRTUAL INVISIBLE,
  PRIMARY KEY (`id`),
  UNIQUE (`code`, `granary_live`),
  INDEX `by_time_org_id_idx` (`org`, `id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `by_zero_time` (
  `id` BIGINT NOT NULL,
  `org` BIGINT NOT NULL,
  `code` VARCHAR(191) NOT NULL,
  `gone` DATETIME(6),
  `granary_live` TINYINT AS (CASE WHEN `gone` IS NULL THEN 1 END) VIRTUAL INVISIBLE,
  PRIMARY KEY (`id`),
  UNIQUE (`code`, `granary_live`),
  INDEX `by_zero_time_org_id_idx` (`org`, `id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `by_boolean` (
  `id` BIGINT NOT NULL,
  `org` BIGINT NOT NULL,
  `code` VARCHAR(191) NOT NULL,
  `gone` BOOLEAN NOT NULL,
  `granary_live` TINYINT AS (CASE WHEN `gone` IN (FALSE) THEN 1 END) VIRTUAL INVISIBLE,
  PRIMARY KEY (`id`),
  UNIQUE (`code`, `granary_live`),
  INDEX `by_boolean_org_id_idx` (`org`, `id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `by_nullable_boolean` (
  `id` BIGINT NOT NULL,
  `org` BIGINT NOT NULL,
  `code` VARCHAR(191) NOT NULL,
  `gone` BOOLEAN,
  `granary_live` TINYINT AS (CASE WHEN `gone` IS NULL OR `gone` IN (FALSE) THEN 1 END) VIRTUAL INVISIBLE,
  PRIMARY KEY (`id`),
  UNIQUE (`code`, `granary_live`),
  INDEX `by_nullable_boolean_org_id_idx` (`org`, `id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `by_no_field` (
  `id` BIGINT NOT NULL,
  `org` BIGINT NOT NULL,
  `code` VARCHAR(191) NOT NULL,
  `gone` DATETIME(6),
  `granary_live` TINYINT AS (CASE WHEN `gone` IS NULL THEN 1 END) VIRTUAL INVISIBLE,
  PRIMARY KEY (`id`),
  UNIQUE (`code`, `granary_live`),
  INDEX `by_no_field_org_id_idx` (`org`, `id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `in_document` (
  `body` JSON NOT NULL,
  `id` BIGINT NOT NULL,
  `org` BIGINT NOT NULL,
  `code` VARCHAR(191) NOT NULL,
  `gone` BOOLEAN NOT NULL,
  `granary_live` TINYINT AS (CASE WHEN `gone` IN (FALSE) THEN 1 END) VIRTUAL INVISIBLE,
  PRIMARY KEY (`id`),
  UNIQUE (`code`, `granary_live`),
  INDEX `in_document_org_id_idx` (`org`, `id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

INSERT INTO by_time VALUES ('1', '7', 'A', NULL);
INSERT INTO by_time VALUES ('2', '7', 'B', NULL);
INSERT INTO by_time VALUES ('3', '7', 'C', '2025-03-01 12:30:45.123456');
INSERT INTO by_zero_time VALUES ('1', '7', 'A', NULL);
INSERT INTO by_zero_time VALUES ('2', '7', 'B', NULL);
INSERT INTO by_zero_time VALUES ('3', '7', 'C', '2025-03-01 12:30:45.123456');
INSERT INTO by_boolean VALUES ('1', '7', 'A', '0');
INSERT INTO by_boolean VALUES ('2', '7', 'B', '0');
INSERT INTO by_boolean VALUES ('3', '7', 'C', '1');
INSERT INTO by_nullable_boolean VALUES ('1', '7', 'A', '0');
INSERT INTO by_nullable_boolean VALUES ('2', '7', 'B', '0');
INSERT INTO by_nullable_boolean VALUES ('3', '7', 'C', '1');
INSERT INTO by_no_field VALUES ('1', '7', 'A', NULL);
INSERT INTO by_no_field VALUES ('2', '7', 'B', NULL);
INSERT INTO by_no_field VALUES ('3', '7', 'C', '2025-03-01 12:30:45.123456');
INSERT INTO in_document VALUES ('{"org":7,"code":"A"}', '1', '7', 'A', '0');
INSERT INTO in_document VALUES ('{"org":7,"code":"B"}', '2', '7', 'B', '0');
INSERT INTO in_document VALUES ('{"org":7,"code":"C"}', '3', '7', 'C', '1');
