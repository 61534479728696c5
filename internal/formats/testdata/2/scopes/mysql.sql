CREATE TABLE `ticket` (
  `org` VARCHAR(191) NOT NULL,
  `id` BIGINT NOT NULL,
  `version` BIGINT NOT NULL,
  `code` VARCHAR(191) NOT NULL,
  `created_at` DATETIME(6) NOT NULL,
  `updated_at` BIGINT NOT NULL,
  `deleted_at` DATETIME(6),
  `granary_live` TINYINT AS (CASE WHEN `deleted_at` IS NULL THEN 1 END) VIRTUAL INVISIBLE,
  PRIMARY KEY (`org`, `id`),
  UNIQUE (`org`, `code`, `granary_live`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `note` (
  `org` VARCHAR(191) NOT NULL,
  `ticket_id` BIGINT NOT NULL,
  `id` BIGINT NOT NULL,
  `text` LONGTEXT NOT NULL,
  `created_at` DATETIME(6) NOT NULL,
  `updated_at` DATETIME(6) NOT NULL,
  `deleted_at` DATETIME(6),
  PRIMARY KEY (`org`, `ticket_id`, `id`),
  FOREIGN KEY (`org`, `ticket_id`) REFERENCES `ticket` (`org`, `id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

CREATE TABLE `ticket_document` (
  `body` JSON NOT NULL,
  `org` VARCHAR(191) NOT NULL,
  `id` BIGINT NOT NULL,
  `version` BIGINT NOT NULL,
  `code` VARCHAR(191) NOT NULL,
  `created_at` DATETIME(6) NOT NULL,
  `updated_at` BIGINT NOT NULL,
  `deleted_at` DATETIME(6),
  PRIMARY KEY (`org`, `id`),
  INDEX `ticket_document_code_idx` (`code`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

INSERT INTO ticket VALUES ('acme', '1', '1', 'B', '2025-03-01 12:30:45.123456', '1740832245', NULL);
INSERT INTO ticket VALUES ('acme', '2', '2', 'A', '2025-03-01 12:30:45.123456', '1740832245', NULL);
INSERT INTO ticket VALUES ('acme', '3', '2', 'C', '2025-03-01 12:30:45.123456', '1740832245', '2025-03-01 12:30:45.123456');
INSERT INTO ticket VALUES ('globex', '2', '1', 'A', '2025-03-01 12:30:45.123456', '1740832245', NULL);
INSERT INTO note VALUES ('acme', '2', '1', 'kept', '2025-03-01 12:30:45.123456', '2025-03-01 12:30:45.123456', NULL);
INSERT INTO note VALUES ('acme', '2', '2', 'removed', '2025-03-01 12:30:45.123456', '2025-03-01 12:30:45.123456', '2025-03-01 12:30:45.123456');
INSERT INTO note VALUES ('acme', '3', '1', 'of a deleted ticket', '2025-03-01 12:30:45.123456', '2025-03-01 12:30:45.123456', NULL);
INSERT INTO note VALUES ('globex', '2', '3', 'another\'s', '2025-03-01 12:30:45.123456', '2025-03-01 12:30:45.123456', NULL);
INSERT INTO ticket_document VALUES ('{"code":"B","notes":null}', 'acme', '1', '1', 'B', '2025-03-01 12:30:45.123456', '1740832245', NULL);
INSERT INTO ticket_document VALUES ('{"code":"A","notes":[{"id":1,"text":"kept"}]}', 'acme', '2', '2', 'A', '2025-03-01 12:30:45.123456', '1740832245', NULL);
INSERT INTO ticket_document VALUES ('{"code":"C","notes":[{"id":1,"text":"of a deleted ticket"}]}', 'acme', '3', '2', 'C', '2025-03-01 12:30:45.123456', '1740832245', '2025-03-01 12:30:45.123456');
INSERT INTO ticket_document VALUES ('{"code":"A","notes":[{"id":3,"text":"another\'s"}]}', 'globex', '2', '1', 'A', '2025-03-01 12:30:45.123456', '1740832245', NULL);
