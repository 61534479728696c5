-- An invented garden-supply shop, for MariaDB 10.11 and MySQL 8, with no foreign keys.

CREATE TABLE `gs_companies` (
  `company_id` int unsigned NOT NULL AUTO_INCREMENT,
  `name` varchar(120) NOT NULL,
  `status` enum('trial','active','suspended') NOT NULL DEFAULT 'trial',
  `is_deleted` tinyint(1) NOT NULL DEFAULT 0,
  `created_at` datetime NOT NULL DEFAULT CURRENT_TIMESTAMP,
  `updated_at` timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
  PRIMARY KEY (`company_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_company_settings` (
  `company_id` int unsigned NOT NULL,
  `currency` char(3) NOT NULL DEFAULT 'EUR',
  `free_shipping_over` decimal(10,2) DEFAULT 50.00,
  `options` json DEFAULT NULL,
  PRIMARY KEY (`company_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_users` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `company_id` int unsigned NOT NULL,
  `username` varchar(60) NOT NULL,
  `password_hash` char(60) NOT NULL DEFAULT '',
  `last_login_time` int unsigned NOT NULL DEFAULT 0,
  `is_deleted` tinyint(1) NOT NULL DEFAULT 0,
  `created_at` datetime NOT NULL DEFAULT CURRENT_TIMESTAMP,
  `updated_at` timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
  PRIMARY KEY (`id`),
  UNIQUE KEY `uk_username` (`username`),
  KEY `idx_company_id` (`company_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_roles` (
  `role_id` int unsigned NOT NULL AUTO_INCREMENT,
  `name` varchar(40) NOT NULL,
  `rights` set('catalog','orders','reports') NOT NULL DEFAULT '',
  PRIMARY KEY (`role_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_user_roles` (
  `user_id` int unsigned NOT NULL,
  `role_id` int unsigned NOT NULL,
  PRIMARY KEY (`user_id`,`role_id`),
  KEY `idx_role_id` (`role_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_user_tokens` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `user_id` int unsigned NOT NULL,
  `token` char(36) NOT NULL,
  `expire_time` int unsigned NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `uk_token` (`token`),
  KEY `idx_user_id` (`user_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_customers` (
  `customer_id` int unsigned NOT NULL AUTO_INCREMENT,
  `company_id` int unsigned NOT NULL,
  `email` varchar(190) NOT NULL,
  `birthday` date DEFAULT NULL,
  `referrer_id` int unsigned NOT NULL DEFAULT 0,
  `balance` decimal(12,2) NOT NULL DEFAULT 0.00,
  `deleted_at` datetime DEFAULT NULL,
  `created_at` datetime NOT NULL DEFAULT CURRENT_TIMESTAMP,
  `updated_at` timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
  PRIMARY KEY (`customer_id`),
  UNIQUE KEY `uk_company_id_email` (`company_id`,`email`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_customer_addresses` (
  `address_id` int unsigned NOT NULL AUTO_INCREMENT,
  `customer_id` int unsigned NOT NULL,
  `street` varchar(160) NOT NULL,
  `city` varchar(80) NOT NULL,
  `postcode` varchar(12) DEFAULT NULL,
  `is_default` tinyint(1) NOT NULL DEFAULT 0,
  PRIMARY KEY (`address_id`),
  KEY `idx_customer_id` (`customer_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_sessions` (
  `session_id` varchar(64) NOT NULL,
  `customer_id` int unsigned NOT NULL DEFAULT 0,
  `data` blob,
  `last_activity` int unsigned NOT NULL,
  PRIMARY KEY (`session_id`),
  KEY `idx_customer_id` (`customer_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_categories` (
  `category_id` int unsigned NOT NULL AUTO_INCREMENT,
  `parent_id` int unsigned NOT NULL DEFAULT 0,
  `name` varchar(80) NOT NULL,
  `sort_order` smallint NOT NULL DEFAULT 0,
  `is_visible` tinyint(1) NOT NULL DEFAULT 1,
  PRIMARY KEY (`category_id`),
  KEY `idx_parent_id` (`parent_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_products` (
  `product_id` int unsigned NOT NULL AUTO_INCREMENT,
  `company_id` int unsigned NOT NULL,
  `category_id` int unsigned NOT NULL DEFAULT 0,
  `name` varchar(160) NOT NULL,
  `description` text,
  `light` enum('sun','part-shade','shade') DEFAULT 'sun',
  `price` decimal(10,2) NOT NULL,
  `version` int unsigned NOT NULL DEFAULT 1,
  `is_deleted` tinyint(1) NOT NULL DEFAULT 0,
  `deleted_at` datetime DEFAULT NULL,
  `created_at` datetime NOT NULL DEFAULT CURRENT_TIMESTAMP,
  `updated_at` timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
  PRIMARY KEY (`product_id`),
  KEY `idx_company_id` (`company_id`),
  KEY `idx_category_id` (`category_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_product_images` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `product_id` int unsigned NOT NULL,
  `path` varchar(255) NOT NULL,
  `alt` varchar(160) DEFAULT NULL,
  `sort_order` tinyint unsigned NOT NULL DEFAULT 0,
  PRIMARY KEY (`id`),
  KEY `idx_product_id` (`product_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_product_translations` (
  `product_id` int unsigned NOT NULL,
  `lang` char(2) NOT NULL,
  `name` varchar(160) NOT NULL,
  PRIMARY KEY (`product_id`,`lang`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_product_reviews` (
  `review_id` int unsigned NOT NULL AUTO_INCREMENT,
  `product_id` int unsigned NOT NULL,
  `customer_id` int unsigned NOT NULL,
  `rating` tinyint unsigned NOT NULL,
  `content` text,
  `is_deleted` tinyint(1) NOT NULL DEFAULT 0,
  `add_time` int unsigned NOT NULL,
  PRIMARY KEY (`review_id`),
  KEY `idx_product_id` (`product_id`),
  KEY `idx_customer_id` (`customer_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_tags` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `name` varchar(40) NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `uk_name` (`name`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_product_tags` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `product_id` int unsigned NOT NULL,
  `tag_id` int unsigned NOT NULL,
  PRIMARY KEY (`id`),
  UNIQUE KEY `uk_product_id_tag_id` (`product_id`,`tag_id`),
  KEY `idx_tag_id` (`tag_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_warehouses` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `company_id` int unsigned NOT NULL,
  `name` varchar(80) NOT NULL,
  `opens_at` time DEFAULT '08:00:00',
  PRIMARY KEY (`id`),
  KEY `idx_company_id` (`company_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_stock_movements` (
  `id` bigint unsigned NOT NULL AUTO_INCREMENT,
  `product_id` int unsigned NOT NULL,
  `warehouse_id` int unsigned NOT NULL,
  `quantity` int NOT NULL,
  `add_time` int unsigned NOT NULL,
  PRIMARY KEY (`id`),
  KEY `idx_product_id` (`product_id`),
  KEY `idx_warehouse_id` (`warehouse_id`)
) ENGINE=InnoDB AUTO_INCREMENT=3011 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_transfers` (
  `transfer_id` int unsigned NOT NULL AUTO_INCREMENT,
  `from_warehouse_id` int unsigned NOT NULL,
  `to_warehouse_id` int unsigned NOT NULL,
  `planned_on` date DEFAULT (CURRENT_DATE),
  `note` varchar(255) NOT NULL DEFAULT '',
  PRIMARY KEY (`transfer_id`),
  KEY `idx_from_warehouse_id` (`from_warehouse_id`),
  KEY `idx_to_warehouse_id` (`to_warehouse_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_transfer_lines` (
  `transfer_id` int unsigned NOT NULL,
  `line_no` smallint unsigned NOT NULL,
  `product_id` int unsigned NOT NULL,
  `quantity` int unsigned NOT NULL DEFAULT 1,
  PRIMARY KEY (`transfer_id`,`line_no`),
  KEY `idx_product_id` (`product_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_order_statuses` (
  `order_status_id` int unsigned NOT NULL AUTO_INCREMENT,
  `name` varchar(32) NOT NULL,
  `is_final` tinyint(1) NOT NULL DEFAULT 0,
  PRIMARY KEY (`order_status_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_orders` (
  `order_id` bigint unsigned NOT NULL AUTO_INCREMENT,
  `company_id` int unsigned NOT NULL,
  `customer_id` int unsigned NOT NULL,
  `order_status_id` int unsigned NOT NULL DEFAULT 1,
  `order_no` varchar(24) NOT NULL,
  `channel` enum('web','phone','market') NOT NULL DEFAULT 'web',
  `total` decimal(12,2) NOT NULL DEFAULT 0.00,
  `pay_time` int unsigned NOT NULL DEFAULT 0,
  `lock_version` int unsigned NOT NULL DEFAULT 0,
  `deleted_at` datetime DEFAULT NULL,
  `created_at` datetime NOT NULL DEFAULT CURRENT_TIMESTAMP,
  `updated_at` timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
  PRIMARY KEY (`order_id`),
  UNIQUE KEY `uk_order_no` (`order_no`),
  KEY `idx_company_id` (`company_id`),
  KEY `idx_customer_id` (`customer_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_order_items` (
  `item_id` bigint unsigned NOT NULL AUTO_INCREMENT,
  `order_id` bigint unsigned NOT NULL,
  `product_id` int unsigned NOT NULL,
  `name` varchar(160) NOT NULL,
  `quantity` smallint unsigned NOT NULL DEFAULT 1,
  `price` decimal(10,2) NOT NULL,
  PRIMARY KEY (`item_id`),
  KEY `idx_order_id` (`order_id`),
  KEY `idx_product_id` (`product_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_order_item_options` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `item_id` bigint unsigned NOT NULL,
  `name` varchar(40) NOT NULL,
  `value` varchar(120) DEFAULT NULL,
  PRIMARY KEY (`id`),
  KEY `idx_item_id` (`item_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_order_delivery` (
  `order_id` bigint unsigned NOT NULL,
  `street` varchar(160) NOT NULL,
  `city` varchar(80) NOT NULL,
  `instructions` varchar(255) DEFAULT NULL,
  PRIMARY KEY (`order_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_order_history` (
  `id` bigint unsigned NOT NULL AUTO_INCREMENT,
  `order_id` bigint unsigned NOT NULL,
  `order_status_id` int unsigned NOT NULL,
  `user_id` int unsigned NOT NULL DEFAULT 0,
  `remark` varchar(255) DEFAULT NULL,
  `add_time` int unsigned NOT NULL,
  PRIMARY KEY (`id`),
  KEY `idx_order_id` (`order_id`),
  KEY `idx_user_id` (`user_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_payments` (
  `payment_id` bigint unsigned NOT NULL AUTO_INCREMENT,
  `order_id` bigint unsigned NOT NULL,
  `method` enum('card','bank_transfer','cash') NOT NULL,
  `amount` decimal(12,2) NOT NULL,
  `gateway_reply` json DEFAULT NULL,
  `created_at` datetime NOT NULL DEFAULT CURRENT_TIMESTAMP,
  `updated_at` timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP,
  PRIMARY KEY (`payment_id`),
  KEY `idx_order_id` (`order_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_media` (
  `id` int unsigned NOT NULL AUTO_INCREMENT,
  `owner_type` varchar(32) NOT NULL,
  `owner_id` bigint unsigned NOT NULL,
  `path` varchar(255) NOT NULL,
  `size` bigint unsigned NOT NULL DEFAULT 0,
  PRIMARY KEY (`id`),
  KEY `idx_owner` (`owner_type`,`owner_id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_searches` (
  `id` bigint unsigned NOT NULL AUTO_INCREMENT,
  `customer_id` int unsigned NOT NULL,
  `keyword` varchar(120) NOT NULL,
  `hits` int unsigned NOT NULL DEFAULT 0,
  `add_time` int unsigned NOT NULL,
  PRIMARY KEY (`id`),
  KEY `idx_customer_id` (`customer_id`)
) ENGINE=InnoDB AUTO_INCREMENT=3011 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_queue_jobs` (
  `id` bigint unsigned NOT NULL AUTO_INCREMENT,
  `queue` varchar(40) NOT NULL DEFAULT 'default',
  `payload` longtext NOT NULL,
  `attempts` tinyint unsigned NOT NULL DEFAULT 0,
  `reserved_at` int unsigned DEFAULT NULL,
  `available_at` int unsigned NOT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB AUTO_INCREMENT=11 DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_admin_log` (
  `user_id` int unsigned NOT NULL,
  `action` varchar(80) NOT NULL,
  `ip` varbinary(16) DEFAULT NULL,
  `log_time` int unsigned NOT NULL,
  KEY `idx_user_id` (`user_id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

CREATE TABLE `gs_migrations` (
  `version` varchar(180) NOT NULL,
  `apply_time` int DEFAULT NULL,
  PRIMARY KEY (`version`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci;

INSERT INTO `gs_companies` (`company_id`, `name`, `status`, `is_deleted`, `created_at`, `updated_at`) VALUES
    (1, 'Fernside Nursery', 'active', DEFAULT, '2025-07-01 08:00:00', '2025-07-02 16:45:10'),
    (2, 'Seed Barn', DEFAULT, 1, '2025-07-01 08:00:00', '2025-07-02 16:45:10');

INSERT INTO `gs_company_settings` (`company_id`, `currency`, `free_shipping_over`, `options`) VALUES
    (1, DEFAULT, 75.00, '{"gift_wrap": true}'),
    (2, 'CHF', NULL, NULL);

INSERT INTO `gs_users` (`id`, `company_id`, `username`, `password_hash`, `last_login_time`, `is_deleted`, `created_at`, `updated_at`) VALUES
    (1, 1, 'manager', 'hash-one', 1751356800, DEFAULT, '2025-07-01 08:00:00', '2025-07-02 16:45:10'),
    (2, 1, 'packer', DEFAULT, DEFAULT, 1, '2025-07-01 08:00:00', '2025-07-02 16:45:10');

INSERT INTO `gs_roles` (`role_id`, `name`, `rights`) VALUES
    (1, 'Manager', 'catalog,orders,reports'),
    (2, 'Warehouse', 'orders');

INSERT INTO `gs_user_roles` (`user_id`, `role_id`) VALUES
    (1, 1),
    (1, 2),
    (2, 2);

INSERT INTO `gs_user_tokens` (`id`, `user_id`, `token`, `expire_time`) VALUES
    (1, 1, '3f6b1c52-7a90-4d1e-b2c4-000000000001', 1751356800),
    (2, 1, '3f6b1c52-7a90-4d1e-b2c4-000000000002', 0);

INSERT INTO `gs_customers` (`customer_id`, `company_id`, `email`, `birthday`, `referrer_id`, `balance`, `deleted_at`, `created_at`, `updated_at`) VALUES
    (1, 1, 'plot7@garden.example', '1975-04-12', DEFAULT, 12.50, NULL, '2025-07-01 08:00:00', '2025-07-02 16:45:10'),
    (2, 1, 'balcony@garden.example', NULL, 1, DEFAULT, NULL, '2025-07-01 08:00:00', '2025-07-02 16:45:10'),
    (3, 2, 'moved@garden.example', NULL, DEFAULT, DEFAULT, '2025-07-01 08:00:00', '2025-07-01 08:00:00', '2025-07-02 16:45:10');

INSERT INTO `gs_customer_addresses` (`address_id`, `customer_id`, `street`, `city`, `postcode`, `is_default`) VALUES
    (1, 1, '7 Orchard Row', 'Eastmere', '4410', 1),
    (2, 1, 'Allotment 12', 'Eastmere', NULL, DEFAULT),
    (3, 2, '3 Quay Steps', 'Westport', '9021', 1);

INSERT INTO `gs_sessions` (`session_id`, `customer_id`, `data`, `last_activity`) VALUES
    ('session-one', 1, X'613a303a7b7d', 1751356800),
    ('session-two', DEFAULT, NULL, 1751356800);

INSERT INTO `gs_categories` (`category_id`, `parent_id`, `name`, `sort_order`, `is_visible`) VALUES
    (1, DEFAULT, 'Plants', DEFAULT, DEFAULT),
    (2, 1, 'Herbs', 1, DEFAULT),
    (3, DEFAULT, 'Tools', 2, 0);

INSERT INTO `gs_products` (`product_id`, `company_id`, `category_id`, `name`, `description`, `light`, `price`, `version`, `is_deleted`, `deleted_at`, `created_at`, `updated_at`) VALUES
    (1, 1, 2, 'Lemon thyme', 'Hardy to −15 °C.', DEFAULT, 4.90, 3, DEFAULT, NULL, '2025-07-01 08:00:00', '2025-07-02 16:45:10'),
    (2, 1, 3, 'Hand fork', NULL, NULL, 12.00, DEFAULT, DEFAULT, NULL, '2025-07-01 08:00:00', '2025-07-02 16:45:10'),
    (3, 2, DEFAULT, 'Hart fern', NULL, 'shade', 7.25, 2, 1, '2025-07-01 08:00:00', '2025-07-01 08:00:00', '2025-07-02 16:45:10');

INSERT INTO `gs_product_images` (`id`, `product_id`, `path`, `alt`, `sort_order`) VALUES
    (1, 1, 'p/1-a.jpg', 'In a pot', DEFAULT),
    (2, 1, 'p/1-b.jpg', NULL, 1),
    (3, 2, 'p/2.jpg', NULL, DEFAULT);

INSERT INTO `gs_product_translations` (`product_id`, `lang`, `name`) VALUES
    (1, 'de', 'Zitronenthymian'),
    (1, 'fr', 'Thym citron'),
    (2, 'de', 'Handgabel');

INSERT INTO `gs_product_reviews` (`review_id`, `product_id`, `customer_id`, `rating`, `content`, `is_deleted`, `add_time`) VALUES
    (1, 1, 1, 5, 'Rooted in a week.', DEFAULT, 1751356800),
    (2, 1, 2, 1, NULL, 1, 1751356800);

INSERT INTO `gs_tags` (`id`, `name`) VALUES
    (1, 'edible'),
    (2, 'bee-friendly');

INSERT INTO `gs_product_tags` (`id`, `product_id`, `tag_id`) VALUES
    (1, 1, 1),
    (2, 1, 2);

INSERT INTO `gs_warehouses` (`id`, `company_id`, `name`, `opens_at`) VALUES
    (1, 1, 'Glasshouse', DEFAULT),
    (2, 1, 'Yard', NULL);

INSERT INTO `gs_stock_movements` (`id`, `product_id`, `warehouse_id`, `quantity`, `add_time`) VALUES
    (1, 1, 1, 200, 1751356800),
    (2, 2, 2, -1, 1751356800);

INSERT INTO `gs_stock_movements` (`id`, `product_id`, `warehouse_id`, `quantity`, `add_time`)
SELECT n, 1 + n % 2, 1 + n % 2, n % 9 - 4, 1751356800 + n * 60
FROM (
    SELECT 1 + a.d + 10 * b.d + 100 * c.d + 1000 * e.d AS n
    FROM (SELECT 0 AS d UNION ALL SELECT 1 UNION ALL SELECT 2 UNION ALL SELECT 3 UNION ALL SELECT 4 UNION ALL SELECT 5 UNION ALL SELECT 6 UNION ALL SELECT 7 UNION ALL SELECT 8 UNION ALL SELECT 9) a
    CROSS JOIN (SELECT 0 AS d UNION ALL SELECT 1 UNION ALL SELECT 2 UNION ALL SELECT 3 UNION ALL SELECT 4 UNION ALL SELECT 5 UNION ALL SELECT 6 UNION ALL SELECT 7 UNION ALL SELECT 8 UNION ALL SELECT 9) b
    CROSS JOIN (SELECT 0 AS d UNION ALL SELECT 1 UNION ALL SELECT 2 UNION ALL SELECT 3 UNION ALL SELECT 4 UNION ALL SELECT 5 UNION ALL SELECT 6 UNION ALL SELECT 7 UNION ALL SELECT 8 UNION ALL SELECT 9) c
    CROSS JOIN (SELECT 0 AS d UNION ALL SELECT 1 UNION ALL SELECT 2) e
) s WHERE n > 2;

INSERT INTO `gs_transfers` (`transfer_id`, `from_warehouse_id`, `to_warehouse_id`, `planned_on`, `note`) VALUES
    (1, 1, 2, '2025-07-04', 'Harden off'),
    (2, 2, 1, NULL, DEFAULT);

INSERT INTO `gs_transfer_lines` (`transfer_id`, `line_no`, `product_id`, `quantity`) VALUES
    (1, 1, 1, 40),
    (1, 2, 2, DEFAULT),
    (2, 1, 1, 5);

INSERT INTO `gs_order_statuses` (`order_status_id`, `name`, `is_final`) VALUES
    (1, 'New', DEFAULT),
    (2, 'Packed', DEFAULT),
    (3, 'Delivered', 1);

INSERT INTO `gs_orders` (`order_id`, `company_id`, `customer_id`, `order_status_id`, `order_no`, `channel`, `total`, `pay_time`, `lock_version`, `deleted_at`, `created_at`, `updated_at`) VALUES
    (1, 1, 1, 3, 'G-1001', DEFAULT, 26.70, 1751356800, 2, NULL, '2025-07-01 08:00:00', '2025-07-02 16:45:10'),
    (2, 1, 2, DEFAULT, 'G-1002', 'phone', 4.90, DEFAULT, DEFAULT, NULL, '2025-07-01 08:00:00', '2025-07-02 16:45:10'),
    (3, 2, 3, DEFAULT, 'G-1003', DEFAULT, DEFAULT, DEFAULT, 1, '2025-07-01 08:00:00', '2025-07-01 08:00:00', '2025-07-02 16:45:10');

INSERT INTO `gs_order_items` (`item_id`, `order_id`, `product_id`, `name`, `quantity`, `price`) VALUES
    (1, 1, 1, 'Lemon thyme', 3, 4.90),
    (2, 1, 2, 'Hand fork', DEFAULT, 12.00),
    (3, 2, 1, 'Lemon thyme', DEFAULT, 4.90);

INSERT INTO `gs_order_item_options` (`id`, `item_id`, `name`, `value`) VALUES
    (1, 1, 'pot', 'clay'),
    (2, 1, 'label', NULL),
    (3, 3, 'pot', 'fibre');

INSERT INTO `gs_order_delivery` (`order_id`, `street`, `city`, `instructions`) VALUES
    (1, '7 Orchard Row', 'Eastmere', 'Leave in the shade'),
    (2, '3 Quay Steps', 'Westport', NULL);

INSERT INTO `gs_order_history` (`id`, `order_id`, `order_status_id`, `user_id`, `remark`, `add_time`) VALUES
    (1, 1, 1, DEFAULT, NULL, 1751356800),
    (2, 1, 3, 1, 'Signed for', 1751443200),
    (3, 2, 1, DEFAULT, NULL, 1751356800);

INSERT INTO `gs_payments` (`payment_id`, `order_id`, `method`, `amount`, `gateway_reply`, `created_at`, `updated_at`) VALUES
    (1, 1, 'card', 26.70, '{"ok": true}', '2025-07-01 08:00:00', '2025-07-02 16:45:10'),
    (2, 2, 'bank_transfer', 4.90, NULL, '2025-07-01 08:00:00', '2025-07-02 16:45:10');

INSERT INTO `gs_media` (`id`, `owner_type`, `owner_id`, `path`, `size`) VALUES
    (1, 'order', 1, 'docs/g-1001.pdf', 18200),
    (2, 'review', 1, 'r/1.jpg', DEFAULT);

INSERT INTO `gs_searches` (`id`, `customer_id`, `keyword`, `hits`, `add_time`) VALUES
    (1, 1, 'thyme', 1, 1751356800),
    (2, 0, 'cactus', DEFAULT, 1751356800);

INSERT INTO `gs_searches` (`id`, `customer_id`, `keyword`, `hits`, `add_time`)
SELECT n, n % 3, CONCAT('seed ', n % 50), n % 12, 1751356800 + n * 30
FROM (
    SELECT 1 + a.d + 10 * b.d + 100 * c.d + 1000 * e.d AS n
    FROM (SELECT 0 AS d UNION ALL SELECT 1 UNION ALL SELECT 2 UNION ALL SELECT 3 UNION ALL SELECT 4 UNION ALL SELECT 5 UNION ALL SELECT 6 UNION ALL SELECT 7 UNION ALL SELECT 8 UNION ALL SELECT 9) a
    CROSS JOIN (SELECT 0 AS d UNION ALL SELECT 1 UNION ALL SELECT 2 UNION ALL SELECT 3 UNION ALL SELECT 4 UNION ALL SELECT 5 UNION ALL SELECT 6 UNION ALL SELECT 7 UNION ALL SELECT 8 UNION ALL SELECT 9) b
    CROSS JOIN (SELECT 0 AS d UNION ALL SELECT 1 UNION ALL SELECT 2 UNION ALL SELECT 3 UNION ALL SELECT 4 UNION ALL SELECT 5 UNION ALL SELECT 6 UNION ALL SELECT 7 UNION ALL SELECT 8 UNION ALL SELECT 9) c
    CROSS JOIN (SELECT 0 AS d UNION ALL SELECT 1 UNION ALL SELECT 2) e
) s WHERE n > 2;

INSERT INTO `gs_queue_jobs` (`id`, `queue`, `payload`, `attempts`, `reserved_at`, `available_at`) VALUES
    (1, 'mail', 'receipt 1', 1, 1751356800, 1751356800),
    (2, DEFAULT, 'reindex', DEFAULT, NULL, 1751356800);

INSERT INTO `gs_admin_log` (`user_id`, `action`, `ip`, `log_time`) VALUES
    (1, 'login', X'c000020a', 1751356800),
    (2, 'export', NULL, 1751356800);

INSERT INTO `gs_migrations` (`version`, `apply_time`) VALUES
    ('m250601_090000_base', 1751356800),
    ('m250620_120000_transfers', NULL);

ANALYZE TABLE
    `gs_companies`,
    `gs_company_settings`,
    `gs_users`,
    `gs_roles`,
    `gs_user_roles`,
    `gs_user_tokens`,
    `gs_customers`,
    `gs_customer_addresses`,
    `gs_sessions`,
    `gs_categories`,
    `gs_products`,
    `gs_product_images`,
    `gs_product_translations`,
    `gs_product_reviews`,
    `gs_tags`,
    `gs_product_tags`,
    `gs_warehouses`,
    `gs_stock_movements`,
    `gs_transfers`,
    `gs_transfer_lines`,
    `gs_order_statuses`,
    `gs_orders`,
    `gs_order_items`,
    `gs_order_item_options`,
    `gs_order_delivery`,
    `gs_order_history`,
    `gs_payments`,
    `gs_media`,
    `gs_searches`,
    `gs_queue_jobs`,
    `gs_admin_log`,
    `gs_migrations`;
