CREATE TABLE `barn` (
  `id` BIGINT NOT NULL,
  `name` LONGTEXT NOT NULL,
  `gone` SMALLINT NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

INSERT INTO barn VALUES ('1', 'red', '0');
INSERT INTO barn VALUES ('2', 'grey', '0');
INSERT INTO barn VALUES ('3', 'red', '1');

ALTER TABLE `barn` ADD COLUMN `version` BIGINT NOT NULL DEFAULT (1);

ALTER TABLE `barn` ADD COLUMN `floors` BIGINT NOT NULL DEFAULT (0);

ALTER TABLE `barn` ADD COLUMN `tools` JSON NOT NULL DEFAULT ('[]');

ALTER TABLE `barn` ADD COLUMN `rent_kind` LONGTEXT;

ALTER TABLE `barn` ADD COLUMN `rent_id` BIGINT;

ALTER TABLE `barn` ADD COLUMN `rent_amount` BIGINT;

ALTER TABLE `barn` ADD COLUMN `rent_number` LONGTEXT;

ALTER TABLE `barn` ADD COLUMN `created_at` DATETIME(6) NOT NULL DEFAULT ('0001-01-01 00:00:00');

ALTER TABLE `barn` ADD COLUMN `annex` bigint(20);
CREATE INDEX `barn_annex_idx` ON `barn` (`annex`);

ALTER TABLE `barn` ADD COLUMN `updated_at` DATETIME(6) NOT NULL DEFAULT ('0001-01-01 00:00:00');

ALTER TABLE `barn` ADD COLUMN `granary_live` TINYINT AS (CASE WHEN `gone` IN (0) THEN 1 END) VIRTUAL INVISIBLE;
CREATE UNIQUE INDEX `barn_name_granary_live_uq` ON `barn` (`name`, `granary_live`);

CREATE TABLE `barn_note` (
  `barn_id` bigint(20) NOT NULL,
  `id` BIGINT NOT NULL,
  `text` LONGTEXT NOT NULL,
  PRIMARY KEY (`barn_id`, `id`),
  FOREIGN KEY (`barn_id`) REFERENCES `barn` (`id`) ON DELETE CASCADE
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_nopad_bin;

ALTER TABLE `barn` ADD FOREIGN KEY (`annex`) REFERENCES `barn` (`id`);
