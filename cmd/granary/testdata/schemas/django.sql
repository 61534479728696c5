-- An invented evening-school application, in the manner of Django's migrations on SQLite.

CREATE TABLE "django_migrations" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "app" varchar(255) NOT NULL,
    "name" varchar(255) NOT NULL,
    "applied" datetime NOT NULL
);

CREATE TABLE "django_content_type" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "app_label" varchar(100) NOT NULL,
    "model" varchar(100) NOT NULL
);
CREATE UNIQUE INDEX "django_content_type_app_label_model_3f3f0335_uniq" ON "django_content_type" ("app_label", "model");

CREATE TABLE "auth_permission" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "content_type_id" integer NOT NULL REFERENCES "django_content_type" ("id") DEFERRABLE INITIALLY DEFERRED,
    "codename" varchar(100) NOT NULL,
    "name" varchar(255) NOT NULL
);
CREATE UNIQUE INDEX "auth_permission_content_type_id_codename_96e1ecf4_uniq" ON "auth_permission" ("content_type_id", "codename");
CREATE INDEX "auth_permission_content_type_id_6836fbde" ON "auth_permission" ("content_type_id");

CREATE TABLE "auth_group" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "name" varchar(150) NOT NULL UNIQUE
);

CREATE TABLE "auth_group_permissions" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "group_id" integer NOT NULL REFERENCES "auth_group" ("id") DEFERRABLE INITIALLY DEFERRED,
    "permission_id" integer NOT NULL REFERENCES "auth_permission" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE UNIQUE INDEX "auth_group_permissions_group_id_permission_id_45d1f3cb_uniq" ON "auth_group_permissions" ("group_id", "permission_id");
CREATE INDEX "auth_group_permissions_group_id_8bed16f8" ON "auth_group_permissions" ("group_id");
CREATE INDEX "auth_group_permissions_permission_id_29531589" ON "auth_group_permissions" ("permission_id");

CREATE TABLE "auth_user" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "password" varchar(128) NOT NULL,
    "last_login" datetime NULL,
    "is_superuser" bool NOT NULL,
    "username" varchar(150) NOT NULL UNIQUE,
    "last_name" varchar(150) NOT NULL,
    "email" varchar(254) NOT NULL,
    "is_staff" bool NOT NULL,
    "is_active" bool NOT NULL,
    "date_joined" datetime NOT NULL,
    "first_name" varchar(150) NOT NULL
);

CREATE TABLE "auth_user_groups" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "user_id" integer NOT NULL REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED,
    "group_id" integer NOT NULL REFERENCES "auth_group" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE UNIQUE INDEX "auth_user_groups_user_id_group_id_5cdc87ce_uniq" ON "auth_user_groups" ("user_id", "group_id");
CREATE INDEX "auth_user_groups_user_id_e3205e92" ON "auth_user_groups" ("user_id");
CREATE INDEX "auth_user_groups_group_id_76310cd7" ON "auth_user_groups" ("group_id");

CREATE TABLE "auth_user_user_permissions" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "user_id" integer NOT NULL REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED,
    "permission_id" integer NOT NULL REFERENCES "auth_permission" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE UNIQUE INDEX "auth_user_user_permissions_user_id_permission_id_8cdfdd6d_uniq" ON "auth_user_user_permissions" ("user_id", "permission_id");
CREATE INDEX "auth_user_user_permissions_user_id_d71c78d1" ON "auth_user_user_permissions" ("user_id");
CREATE INDEX "auth_user_user_permissions_permission_id_ef6b31d2" ON "auth_user_user_permissions" ("permission_id");

CREATE TABLE "django_admin_log" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "object_id" text NULL,
    "object_repr" varchar(200) NOT NULL,
    "action_flag" smallint unsigned NOT NULL CHECK ("action_flag" >= 0),
    "change_message" text NOT NULL,
    "content_type_id" integer NULL REFERENCES "django_content_type" ("id") DEFERRABLE INITIALLY DEFERRED,
    "user_id" integer NOT NULL REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED,
    "action_time" datetime NOT NULL
);
CREATE INDEX "django_admin_log_content_type_id_53fd0858" ON "django_admin_log" ("content_type_id");
CREATE INDEX "django_admin_log_user_id_ffd1c3e7" ON "django_admin_log" ("user_id");

CREATE TABLE "django_session" (
    "session_key" varchar(40) NOT NULL PRIMARY KEY,
    "session_data" text NOT NULL,
    "expire_date" datetime NOT NULL
);

CREATE TABLE "authtoken_token" (
    "key" varchar(40) NOT NULL PRIMARY KEY,
    "created" datetime NOT NULL,
    "user_id" integer NOT NULL UNIQUE REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED
);

CREATE TABLE "schools_school" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "name" varchar(120) NOT NULL,
    "slug" varchar(50) NOT NULL UNIQUE,
    "created" datetime NOT NULL,
    "modified" datetime NOT NULL
);

CREATE TABLE "schools_schoolsettings" (
    "school_id" bigint NOT NULL PRIMARY KEY REFERENCES "schools_school" ("id") DEFERRABLE INITIALLY DEFERRED,
    "currency" varchar(3) DEFAULT 'EUR' NOT NULL,
    "refund_days" integer unsigned DEFAULT 14 NULL CHECK ("refund_days" >= 0),
    "theme" text NULL CHECK ((JSON_VALID("theme") OR "theme" IS NULL))
);

CREATE TABLE "accounts_profile" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "bio" text NOT NULL,
    "date_of_birth" date NULL,
    "newsletter" bool NOT NULL,
    "user_id" integer NOT NULL UNIQUE REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED
);

CREATE TABLE "accounts_notification" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "verb" varchar(64) NOT NULL,
    "unread" bool NOT NULL,
    "created" datetime NOT NULL,
    "actor_id" integer NULL REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED,
    "recipient_id" integer NOT NULL REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "accounts_notification_actor_id_e9b2a4bc" ON "accounts_notification" ("actor_id");
CREATE INDEX "accounts_notification_recipient_id_851caeb8" ON "accounts_notification" ("recipient_id");

CREATE TABLE "courses_category" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "name" varchar(80) NOT NULL,
    "lft" integer unsigned NOT NULL CHECK ("lft" >= 0),
    "rght" integer unsigned NOT NULL CHECK ("rght" >= 0),
    "parent_id" bigint NULL REFERENCES "courses_category" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "courses_category_parent_id_02dcc434" ON "courses_category" ("parent_id");

CREATE TABLE "courses_tag" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "name" varchar(40) NOT NULL UNIQUE
);

CREATE TABLE "courses_course" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "uuid" char(32) NOT NULL UNIQUE,
    "title" varchar(200) NOT NULL,
    "status" varchar(10) DEFAULT 'draft' NOT NULL,
    "price" decimal NOT NULL,
    "version" integer unsigned NOT NULL CHECK ("version" >= 0),
    "created_at" datetime NOT NULL,
    "updated_at" datetime NOT NULL,
    "deleted_at" datetime NULL,
    "category_id" bigint NULL REFERENCES "courses_category" ("id") DEFERRABLE INITIALLY DEFERRED,
    "school_id" bigint NOT NULL REFERENCES "schools_school" ("id") DEFERRABLE INITIALLY DEFERRED,
    "tutor_id" integer NOT NULL REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "courses_course_category_id_d1a66563" ON "courses_course" ("category_id");
CREATE INDEX "courses_course_school_id_ec199f1a" ON "courses_course" ("school_id");
CREATE INDEX "courses_course_tutor_id_15c93a7c" ON "courses_course" ("tutor_id");

CREATE TABLE "courses_course_tags" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "course_id" bigint NOT NULL REFERENCES "courses_course" ("id") DEFERRABLE INITIALLY DEFERRED,
    "tag_id" bigint NOT NULL REFERENCES "courses_tag" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE UNIQUE INDEX "courses_course_tags_course_id_tag_id_fdb6de70_uniq" ON "courses_course_tags" ("course_id", "tag_id");
CREATE INDEX "courses_course_tags_course_id_e7fb1cc2" ON "courses_course_tags" ("course_id");
CREATE INDEX "courses_course_tags_tag_id_d66ea234" ON "courses_course_tags" ("tag_id");

CREATE TABLE "courses_course_prerequisites" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "from_course_id" bigint NOT NULL REFERENCES "courses_course" ("id") DEFERRABLE INITIALLY DEFERRED,
    "to_course_id" bigint NOT NULL REFERENCES "courses_course" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE UNIQUE INDEX "courses_course_prerequisites_from_course_id_to_course_id_5bbd6857_uniq" ON "courses_course_prerequisites" ("from_course_id", "to_course_id");
CREATE INDEX "courses_course_prerequisites_from_course_id_f69335ae" ON "courses_course_prerequisites" ("from_course_id");
CREATE INDEX "courses_course_prerequisites_to_course_id_36b83c68" ON "courses_course_prerequisites" ("to_course_id");

CREATE TABLE "courses_lesson" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "title" varchar(200) NOT NULL,
    "starts_at" datetime NULL,
    "duration" bigint NULL,
    "course_id" bigint NOT NULL REFERENCES "courses_course" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "courses_lesson_course_id_7b2a654b" ON "courses_lesson" ("course_id");

CREATE TABLE "courses_enrollment" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "state" varchar(12) NOT NULL,
    "grade" decimal NULL,
    "enrolled_at" datetime DEFAULT (STRFTIME('%Y-%m-%d %H:%M:%f', 'NOW')) NOT NULL,
    "course_id" bigint NOT NULL REFERENCES "courses_course" ("id") DEFERRABLE INITIALLY DEFERRED,
    "student_id" integer NOT NULL REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE UNIQUE INDEX "courses_enrollment_course_id_student_id_6bc2600a_uniq" ON "courses_enrollment" ("course_id", "student_id");
CREATE INDEX "courses_enrollment_course_id_db67a81b" ON "courses_enrollment" ("course_id");
CREATE INDEX "courses_enrollment_student_id_b4f468f9" ON "courses_enrollment" ("student_id");

CREATE TABLE "courses_comment" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "object_id" integer unsigned NOT NULL CHECK ("object_id" >= 0),
    "body" text NOT NULL,
    "is_removed" bool NOT NULL,
    "created_at" datetime NOT NULL,
    "author_id" integer NOT NULL REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED,
    "content_type_id" integer NOT NULL REFERENCES "django_content_type" ("id") DEFERRABLE INITIALLY DEFERRED,
    "parent_id" bigint NULL REFERENCES "courses_comment" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "courses_comment_author_id_68911b7f" ON "courses_comment" ("author_id");
CREATE INDEX "courses_comment_content_type_id_95869127" ON "courses_comment" ("content_type_id");
CREATE INDEX "courses_comment_parent_id_b30796a9" ON "courses_comment" ("parent_id");

CREATE TABLE "quizzes_quiz" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "title" varchar(200) NOT NULL,
    "pass_mark" smallint unsigned DEFAULT 60 NOT NULL CHECK ("pass_mark" >= 0),
    "time_limit" time NULL,
    "course_id" bigint NOT NULL REFERENCES "courses_course" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "quizzes_quiz_course_id_9619b29b" ON "quizzes_quiz" ("course_id");

CREATE TABLE "quizzes_question" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "text" text NOT NULL,
    "order" integer unsigned NOT NULL CHECK ("order" >= 0),
    "hint" text NULL,
    "quiz_id" bigint NOT NULL REFERENCES "quizzes_quiz" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE UNIQUE INDEX "quizzes_question_quiz_id_order_5dab4371_uniq" ON "quizzes_question" ("quiz_id", "order");
CREATE INDEX "quizzes_question_quiz_id_5d96f495" ON "quizzes_question" ("quiz_id");

CREATE TABLE "quizzes_choice" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "text" varchar(200) NOT NULL,
    "is_correct" bool NOT NULL,
    "question_id" bigint NOT NULL REFERENCES "quizzes_question" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "quizzes_choice_question_id_797f69e5" ON "quizzes_choice" ("question_id");

CREATE TABLE "quizzes_attempt" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "answers" text NOT NULL CHECK ((JSON_VALID("answers") OR "answers" IS NULL)),
    "score" real NULL,
    "started_at" datetime NOT NULL,
    "finished_at" datetime NULL,
    "enrollment_id" bigint NOT NULL REFERENCES "courses_enrollment" ("id") DEFERRABLE INITIALLY DEFERRED,
    "quiz_id" bigint NOT NULL REFERENCES "quizzes_quiz" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "quizzes_attempt_enrollment_id_c4f3f9f3" ON "quizzes_attempt" ("enrollment_id");
CREATE INDEX "quizzes_attempt_quiz_id_6f66e325" ON "quizzes_attempt" ("quiz_id");

CREATE TABLE "billing_order" (
    "id" char(32) NOT NULL PRIMARY KEY,
    "status" varchar(10) NOT NULL,
    "total" decimal NOT NULL,
    "created_at" datetime NOT NULL,
    "updated_at" datetime NOT NULL,
    "school_id" bigint NOT NULL REFERENCES "schools_school" ("id") DEFERRABLE INITIALLY DEFERRED,
    "user_id" integer NOT NULL REFERENCES "auth_user" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "billing_order_school_id_83f1cee4" ON "billing_order" ("school_id");
CREATE INDEX "billing_order_user_id_81f8c92e" ON "billing_order" ("user_id");

CREATE TABLE "billing_orderline" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "quantity" smallint unsigned NOT NULL CHECK ("quantity" >= 0),
    "unit_price" decimal NOT NULL,
    "discount" decimal NULL,
    "course_id" bigint NOT NULL REFERENCES "courses_course" ("id") DEFERRABLE INITIALLY DEFERRED,
    "order_id" char(32) NOT NULL REFERENCES "billing_order" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "billing_orderline_course_id_c78ffa4a" ON "billing_orderline" ("course_id");
CREATE INDEX "billing_orderline_order_id_89ae96d3" ON "billing_orderline" ("order_id");

CREATE TABLE "billing_payment" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "amount" decimal NOT NULL,
    "status" varchar(10) NOT NULL,
    "gateway_response" text NULL CHECK ((JSON_VALID("gateway_response") OR "gateway_response" IS NULL)),
    "created_at" datetime NOT NULL,
    "order_id" char(32) NOT NULL REFERENCES "billing_order" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "billing_payment_order_id_3ad18a4a" ON "billing_payment" ("order_id");

CREATE TABLE "analytics_lessonview" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "viewed_at" datetime NOT NULL,
    "ip_address" char(39) NULL,
    "seconds" integer unsigned NOT NULL CHECK ("seconds" >= 0),
    "lesson_id" bigint NOT NULL REFERENCES "courses_lesson" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "analytics_lessonview_lesson_id_862d8726" ON "analytics_lessonview" ("lesson_id");

CREATE TABLE "tasks_job" (
    "id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    "task_name" varchar(255) NOT NULL,
    "kwargs" text NOT NULL CHECK ((JSON_VALID("kwargs") OR "kwargs" IS NULL)),
    "status" varchar(10) NOT NULL,
    "result" BLOB NULL,
    "run_after" datetime NULL,
    "school_id" bigint NULL REFERENCES "schools_school" ("id") DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX "tasks_job_school_id_2b8b832e" ON "tasks_job" ("school_id");

INSERT INTO "django_migrations" ("id", "app", "name", "applied") VALUES
    (1, 'auth', '0001_initial', '2025-02-03 09:00:00'),
    (2, 'courses', '0001_initial', '2025-02-03 09:00:00');

INSERT INTO "django_content_type" ("id", "app_label", "model") VALUES
    (1, 'courses', 'course'),
    (2, 'courses', 'lesson');

INSERT INTO "auth_permission" ("id", "content_type_id", "codename", "name") VALUES
    (1, 1, 'add_course', 'Can add course'),
    (2, 2, 'change_lesson', 'Can change lesson');

INSERT INTO "auth_group" ("id", "name") VALUES
    (1, 'Tutors'),
    (2, 'Office');

INSERT INTO "auth_group_permissions" ("id", "group_id", "permission_id") VALUES
    (1, 1, 2),
    (2, 2, 1),
    (3, 2, 2);

INSERT INTO "auth_user" ("id", "password", "last_login", "is_superuser", "username", "last_name", "email", "is_staff", "is_active", "date_joined", "first_name") VALUES
    (1, '!unusable1', '2025-02-10 14:30:15.250000', 1, 'office', '', 'office@school.example', 1, 1, '2025-02-03 09:00:00', ''),
    (2, '!unusable2', NULL, 0, 'learner1', '', 'learner1@school.example', 0, 1, '2025-02-03 09:00:00', ''),
    (3, '!unusable3', NULL, 0, 'learner2', '', '', 0, 0, '2025-02-03 09:00:00', '');

INSERT INTO "auth_user_groups" ("id", "user_id", "group_id") VALUES
    (1, 1, 1),
    (2, 1, 2);

INSERT INTO "auth_user_user_permissions" ("id", "user_id", "permission_id") VALUES
    (1, 1, 1),
    (2, 2, 2);

INSERT INTO "django_admin_log" ("id", "object_id", "object_repr", "action_flag", "change_message", "content_type_id", "user_id", "action_time") VALUES
    (1, '1', 'Wheel throwing', 1, '[]', 1, 1, '2025-02-03 09:00:00'),
    (2, NULL, 'Removed page', 3, '', NULL, 1, '2025-02-10 14:30:15.250000');

INSERT INTO "django_session" ("session_key", "session_data", "expire_date") VALUES
    ('session-one', 'e30', '2025-02-03 09:00:00'),
    ('session-two', 'e30', '2025-02-10 14:30:15.250000');

INSERT INTO "authtoken_token" ("key", "created", "user_id") VALUES
    ('token-one', '2025-02-03 09:00:00', 1),
    ('token-two', '2025-02-10 14:30:15.250000', 2);

INSERT INTO "schools_school" ("id", "name", "slug", "created", "modified") VALUES
    (1, 'Riverside Crafts', 'riverside', '2025-02-03 09:00:00', '2025-02-10 14:30:15.250000'),
    (2, 'Hilltop Evening School', 'hilltop', '2025-02-03 09:00:00', '2025-02-03 09:00:00');

INSERT INTO "schools_schoolsettings" ("school_id", "currency", "refund_days", "theme") VALUES
    (1, 'EUR', 7, '{"accent": "teal"}'),
    (2, 'GBP', NULL, NULL);

INSERT INTO "accounts_profile" ("id", "bio", "date_of_birth", "newsletter", "user_id") VALUES
    (1, 'Runs the office.', NULL, 0, 1),
    (2, '', '1992-11-05', 1, 2);

INSERT INTO "accounts_notification" ("id", "verb", "unread", "created", "actor_id", "recipient_id") VALUES
    (1, 'enrolled', 1, '2025-02-03 09:00:00', 2, 1),
    (2, 'reminder', 0, '2025-02-10 14:30:15.250000', NULL, 2);

INSERT INTO "courses_category" ("id", "name", "lft", "rght", "parent_id") VALUES
    (1, 'Crafts', 1, 4, NULL),
    (2, 'Pottery', 2, 3, 1),
    (3, 'Languages', 5, 6, NULL);

INSERT INTO "courses_tag" ("id", "name") VALUES
    (1, 'beginner'),
    (2, 'weekend');

INSERT INTO "courses_course" ("id", "uuid", "title", "status", "price", "version", "created_at", "updated_at", "deleted_at", "category_id", "school_id", "tutor_id") VALUES
    (1, 'ca978112ca1bbdcafac231b39a23dc4d', 'Wheel throwing', 'published', 120.5, 3, '2025-02-03 09:00:00', '2025-02-10 14:30:15.250000', NULL, 2, 1, 1),
    (2, '3e23e8160039594a33894f6564e1b134', 'Glazing', 'draft', 45, 1, '2025-02-03 09:00:00', '2025-02-03 09:00:00', NULL, NULL, 1, 1),
    (3, '2e7d2c03a9507ae265ecf5b5356885a5', 'Shorthand', 'archived', 0, 2, '2025-02-03 09:00:00', '2025-02-10 14:30:15.250000', '2025-02-10 14:30:15.250000', 3, 2, 1);

INSERT INTO "courses_course_tags" ("id", "course_id", "tag_id") VALUES
    (1, 1, 1),
    (2, 1, 2),
    (3, 2, 1);

INSERT INTO "courses_course_prerequisites" ("id", "from_course_id", "to_course_id") VALUES
    (1, 2, 1),
    (2, 3, 1);

INSERT INTO "courses_lesson" ("id", "title", "starts_at", "duration", "course_id") VALUES
    (1, 'Centring the clay', '2025-02-10 14:30:15.250000', 5400000000, 1),
    (2, 'Trimming', NULL, NULL, 1);

INSERT INTO "courses_enrollment" ("id", "state", "grade", "enrolled_at", "course_id", "student_id") VALUES
    (1, 'active', NULL, '2025-02-03 09:00:00', 1, 2),
    (2, 'completed', 8.5, '2025-02-03 09:00:00', 1, 3);

INSERT INTO "courses_comment" ("id", "object_id", "body", "is_removed", "created_at", "author_id", "content_type_id", "parent_id") VALUES
    (1, 1, 'Are aprons provided?', 0, '2025-02-03 09:00:00', 2, 1, NULL),
    (2, 1, 'They are.', 0, '2025-02-10 14:30:15.250000', 1, 1, 1),
    (3, 2, 'Off topic.', 1, '2025-02-10 14:30:15.250000', 3, 2, NULL);

INSERT INTO "quizzes_quiz" ("id", "title", "pass_mark", "time_limit", "course_id") VALUES
    (1, 'Kiln safety', 80, '00:20:00', 1),
    (2, 'Clay bodies', 60, NULL, 1);

INSERT INTO "quizzes_question" ("id", "text", "order", "hint", "quiz_id") VALUES
    (1, 'When may a kiln be opened?', 1, NULL, 1),
    (2, 'Which clay fires hottest?', 1, 'It is white.', 2);

INSERT INTO "quizzes_choice" ("id", "text", "is_correct", "question_id") VALUES
    (1, 'Once it is cool', 1, 1),
    (2, 'At any time', 0, 1),
    (3, 'Porcelain', 1, 2);

INSERT INTO "quizzes_attempt" ("id", "answers", "score", "started_at", "finished_at", "enrollment_id", "quiz_id") VALUES
    (1, '[1]', 100.0, '2025-02-03 09:00:00', '2025-02-10 14:30:15.250000', 2, 1),
    (2, '[]', NULL, '2025-02-10 14:30:15.250000', NULL, 1, 2);

INSERT INTO "billing_order" ("id", "status", "total", "created_at", "updated_at", "school_id", "user_id") VALUES
    ('2352da7280f1decc3acf1ba84eb945c9', 'paid', 165.5, '2025-02-03 09:00:00', '2025-02-10 14:30:15.250000', 1, 2),
    ('9250b9912ee91d6b46e23299459ecd6e', 'open', 120.5, '2025-02-03 09:00:00', '2025-02-03 09:00:00', 1, 3);

INSERT INTO "billing_orderline" ("id", "quantity", "unit_price", "discount", "course_id", "order_id") VALUES
    (1, 1, 120.5, NULL, 1, '2352da7280f1decc3acf1ba84eb945c9'),
    (2, 1, 50, 5, 2, '2352da7280f1decc3acf1ba84eb945c9'),
    (3, 1, 120.5, NULL, 1, '9250b9912ee91d6b46e23299459ecd6e');

INSERT INTO "billing_payment" ("id", "amount", "status", "gateway_response", "created_at", "order_id") VALUES
    (1, 165.5, 'captured', '{"code": 0}', '2025-02-10 14:30:15.250000', '2352da7280f1decc3acf1ba84eb945c9'),
    (2, 120.5, 'failed', NULL, '2025-02-10 14:30:15.250000', '9250b9912ee91d6b46e23299459ecd6e');

INSERT INTO "analytics_lessonview" ("id", "viewed_at", "ip_address", "seconds", "lesson_id") VALUES
    (1, '2025-02-03 09:00:00', '192.0.2.4', 310, 1),
    (2, '2025-02-10 14:30:15.250000', NULL, 0, 2);

INSERT INTO "analytics_lessonview" ("id", "viewed_at", "ip_address", "seconds", "lesson_id")
WITH RECURSIVE s(n) AS (SELECT 3 UNION ALL SELECT n + 1 FROM s WHERE n < 3000)
SELECT n, datetime('2025-02-11', '+' || n || ' minutes'), '192.0.2.' || (1 + n % 200), n % 900, 1 + n % 2 FROM s;

INSERT INTO "tasks_job" ("id", "task_name", "kwargs", "status", "result", "run_after", "school_id") VALUES
    (1, 'send_reminders', '{"days": 1}', 'queued', NULL, '2025-02-10 14:30:15.250000', 1),
    (2, 'clear_sessions', '{}', 'done', X'80044e2e', NULL, NULL);

ANALYZE;
