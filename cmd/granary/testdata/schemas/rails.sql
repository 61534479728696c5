-- An invented field-service application, in the manner of a Rails structure.sql.

CREATE TYPE work_order_priority AS ENUM (
    'low',
    'normal',
    'urgent'
);

CREATE TABLE api_tokens (
    id bigint NOT NULL,
    user_id bigint NOT NULL,
    token_digest character varying NOT NULL,
    scopes text[] DEFAULT '{read}'::text[] NOT NULL,
    expires_at timestamp(6) without time zone DEFAULT (now() + '30 days'::interval),
    revoked_at timestamp(6) without time zone,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE api_tokens_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE api_tokens_id_seq OWNED BY api_tokens.id;

CREATE TABLE ar_internal_metadata (
    key character varying NOT NULL,
    value character varying,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE TABLE audits (
    id bigint NOT NULL,
    auditable_type character varying,
    auditable_id bigint,
    user_id bigint,
    action character varying,
    audited_changes jsonb,
    version integer DEFAULT 0,
    created_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE audits_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE audits_id_seq OWNED BY audits.id;

CREATE TABLE comments (
    id bigint NOT NULL,
    commentable_type character varying NOT NULL,
    commentable_id bigint NOT NULL,
    user_id bigint NOT NULL,
    body text NOT NULL,
    deleted_at timestamp(6) without time zone,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE comments_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE comments_id_seq OWNED BY comments.id;

CREATE TABLE companies (
    id bigint NOT NULL,
    name character varying NOT NULL,
    subdomain character varying NOT NULL,
    plan character varying DEFAULT 'trial'::character varying NOT NULL,
    features jsonb DEFAULT '{}'::jsonb NOT NULL,
    deleted_at timestamp(6) without time zone,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE companies_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE companies_id_seq OWNED BY companies.id;

CREATE TABLE company_settings (
    id bigint NOT NULL,
    company_id bigint NOT NULL,
    time_zone character varying DEFAULT 'UTC'::character varying,
    tax_rate numeric(5,4) DEFAULT 0.2,
    working_days integer[] DEFAULT '{1,2,3,4,5}'::integer[] NOT NULL,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE company_settings_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE company_settings_id_seq OWNED BY company_settings.id;

CREATE TABLE delayed_jobs (
    id bigint NOT NULL,
    priority integer DEFAULT 0 NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    handler text NOT NULL,
    last_error text,
    run_at timestamp(6) without time zone,
    queue character varying,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE delayed_jobs_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE delayed_jobs_id_seq OWNED BY delayed_jobs.id;

CREATE TABLE equipment (
    id bigint NOT NULL,
    company_id bigint NOT NULL,
    site_id bigint NOT NULL,
    serial_number character varying NOT NULL,
    specs jsonb,
    installed_on date,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE equipment_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE equipment_id_seq OWNED BY equipment.id;

CREATE TABLE invoices (
    id bigint NOT NULL,
    company_id bigint NOT NULL,
    work_order_id bigint,
    number character varying NOT NULL,
    state character varying DEFAULT 'draft'::character varying NOT NULL,
    total numeric(12,2) DEFAULT 0.0 NOT NULL,
    currency character varying(3) DEFAULT 'EUR'::character varying NOT NULL,
    lock_version integer DEFAULT 0 NOT NULL,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE invoices_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE invoices_id_seq OWNED BY invoices.id;

CREATE TABLE legacy_import_rows (
    source character varying,
    line_number integer,
    raw text
);

CREATE TABLE line_items (
    id bigint NOT NULL,
    invoice_id bigint NOT NULL,
    part_id bigint,
    description character varying NOT NULL,
    quantity integer DEFAULT 1 NOT NULL,
    unit_price numeric(10,2) NOT NULL,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE line_items_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE line_items_id_seq OWNED BY line_items.id;

CREATE TABLE media (
    id bigint NOT NULL,
    record_type character varying NOT NULL,
    record_id bigint NOT NULL,
    filename character varying NOT NULL,
    byte_size bigint NOT NULL,
    thumbnail bytea,
    created_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE media_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE media_id_seq OWNED BY media.id;

CREATE TABLE notifications (
    id bigint NOT NULL,
    user_id bigint NOT NULL,
    type character varying NOT NULL,
    params jsonb,
    read_at timestamp(6) without time zone,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE notifications_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE notifications_id_seq OWNED BY notifications.id;

CREATE TABLE page_views (
    id bigint NOT NULL,
    user_id bigint,
    path character varying NOT NULL,
    duration_ms integer,
    created_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE page_views_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

CREATE TABLE parts (
    id bigint NOT NULL,
    company_id bigint NOT NULL,
    sku character varying NOT NULL,
    name character varying NOT NULL,
    price numeric(10,2) DEFAULT 0.0 NOT NULL,
    discarded_at timestamp(6) without time zone,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE parts_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

CREATE TABLE payments (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    invoice_id bigint NOT NULL,
    amount_cents integer NOT NULL,
    provider_reference character varying,
    paid_at timestamp(6) without time zone,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE TABLE people (
    id bigint NOT NULL,
    company_id bigint NOT NULL,
    display_name character varying NOT NULL,
    email character varying,
    born_on date,
    lock_version integer DEFAULT 0 NOT NULL,
    deleted_at timestamp(6) without time zone,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE people_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE people_id_seq OWNED BY people.id;

CREATE TABLE phone_numbers (
    id bigint NOT NULL,
    person_id bigint NOT NULL,
    label character varying DEFAULT 'mobile'::character varying,
    number character varying NOT NULL
);

CREATE SEQUENCE phone_numbers_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE phone_numbers_id_seq OWNED BY phone_numbers.id;

CREATE TABLE readings (
    id bigint NOT NULL,
    equipment_id bigint NOT NULL,
    metric character varying NOT NULL,
    value double precision
);

CREATE SEQUENCE readings_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE readings_id_seq OWNED BY readings.id;

CREATE TABLE roles (
    id bigint NOT NULL,
    name character varying NOT NULL,
    permissions character varying[] DEFAULT '{}'::character varying[],
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE roles_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE roles_id_seq OWNED BY roles.id;

CREATE TABLE roles_users (
    role_id bigint NOT NULL,
    user_id bigint NOT NULL
);

CREATE TABLE schema_migrations (
    version character varying NOT NULL
);

CREATE TABLE searches (
    id bigint NOT NULL,
    user_id bigint NOT NULL,
    name character varying NOT NULL,
    filters jsonb DEFAULT '{}'::jsonb NOT NULL,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE searches_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE searches_id_seq OWNED BY searches.id;

CREATE TABLE sessions (
    id bigint NOT NULL,
    user_id bigint NOT NULL,
    ip_address character varying,
    user_agent character varying,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE sessions_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE sessions_id_seq OWNED BY sessions.id;

CREATE TABLE sites (
    id bigint NOT NULL,
    company_id bigint NOT NULL,
    person_id bigint,
    parent_id bigint,
    name character varying NOT NULL,
    latitude numeric(9,6),
    longitude numeric(9,6),
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE sites_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE sites_id_seq OWNED BY sites.id;

CREATE TABLE statuses (
    id bigint NOT NULL,
    name character varying NOT NULL,
    "position" integer DEFAULT 0 NOT NULL,
    closed boolean DEFAULT false NOT NULL
);

CREATE SEQUENCE statuses_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

CREATE TABLE user_preferences (
    id bigint NOT NULL,
    user_id bigint NOT NULL,
    locale character varying DEFAULT 'en'::character varying NOT NULL,
    daily_digest boolean DEFAULT true,
    dashboard json,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE user_preferences_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE user_preferences_id_seq OWNED BY user_preferences.id;

CREATE TABLE users (
    id bigint NOT NULL,
    company_id bigint NOT NULL,
    email character varying DEFAULT ''::character varying NOT NULL,
    encrypted_password character varying DEFAULT ''::character varying NOT NULL,
    role integer DEFAULT 0 NOT NULL,
    last_sign_in_ip inet,
    invited_by_id bigint,
    deleted_at timestamp(6) without time zone,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE users_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE users_id_seq OWNED BY users.id;

CREATE TABLE work_order_events (
    id bigint NOT NULL,
    work_order_id bigint NOT NULL,
    actor_id bigint,
    action character varying NOT NULL,
    details jsonb DEFAULT '{}'::jsonb,
    created_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE work_order_events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE work_order_events_id_seq OWNED BY work_order_events.id;

CREATE TABLE work_order_parts (
    id bigint NOT NULL,
    work_order_id bigint NOT NULL,
    part_id bigint NOT NULL,
    quantity numeric(8,2) DEFAULT 1.0 NOT NULL,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE work_order_parts_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE work_order_parts_id_seq OWNED BY work_order_parts.id;

CREATE TABLE work_order_tasks (
    id bigint NOT NULL,
    work_order_id bigint NOT NULL,
    "position" integer NOT NULL,
    description text NOT NULL,
    done boolean DEFAULT false NOT NULL,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE work_order_tasks_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

CREATE TABLE work_orders (
    id bigint NOT NULL,
    company_id bigint NOT NULL,
    site_id bigint NOT NULL,
    equipment_id bigint,
    status_id bigint NOT NULL,
    creator_id bigint NOT NULL,
    assignee_id bigint,
    public_id uuid DEFAULT gen_random_uuid() NOT NULL,
    title character varying NOT NULL,
    priority work_order_priority DEFAULT 'normal'::work_order_priority NOT NULL,
    due_on date DEFAULT CURRENT_DATE,
    lock_version integer DEFAULT 0 NOT NULL,
    deleted_at timestamp(6) without time zone,
    created_at timestamp(6) without time zone NOT NULL,
    updated_at timestamp(6) without time zone NOT NULL
);

CREATE SEQUENCE work_orders_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE work_orders_id_seq OWNED BY work_orders.id;

ALTER TABLE ONLY api_tokens ALTER COLUMN id SET DEFAULT nextval('api_tokens_id_seq'::regclass);

ALTER TABLE ONLY audits ALTER COLUMN id SET DEFAULT nextval('audits_id_seq'::regclass);

ALTER TABLE ONLY comments ALTER COLUMN id SET DEFAULT nextval('comments_id_seq'::regclass);

ALTER TABLE ONLY companies ALTER COLUMN id SET DEFAULT nextval('companies_id_seq'::regclass);

ALTER TABLE ONLY company_settings ALTER COLUMN id SET DEFAULT nextval('company_settings_id_seq'::regclass);

ALTER TABLE ONLY delayed_jobs ALTER COLUMN id SET DEFAULT nextval('delayed_jobs_id_seq'::regclass);

ALTER TABLE ONLY equipment ALTER COLUMN id SET DEFAULT nextval('equipment_id_seq'::regclass);

ALTER TABLE ONLY invoices ALTER COLUMN id SET DEFAULT nextval('invoices_id_seq'::regclass);

ALTER TABLE ONLY line_items ALTER COLUMN id SET DEFAULT nextval('line_items_id_seq'::regclass);

ALTER TABLE ONLY media ALTER COLUMN id SET DEFAULT nextval('media_id_seq'::regclass);

ALTER TABLE ONLY notifications ALTER COLUMN id SET DEFAULT nextval('notifications_id_seq'::regclass);

ALTER TABLE ONLY page_views ALTER COLUMN id SET DEFAULT nextval('page_views_id_seq'::regclass);

ALTER TABLE ONLY parts ALTER COLUMN id SET DEFAULT nextval('parts_id_seq'::regclass);

ALTER TABLE ONLY people ALTER COLUMN id SET DEFAULT nextval('people_id_seq'::regclass);

ALTER TABLE ONLY phone_numbers ALTER COLUMN id SET DEFAULT nextval('phone_numbers_id_seq'::regclass);

ALTER TABLE ONLY readings ALTER COLUMN id SET DEFAULT nextval('readings_id_seq'::regclass);

ALTER TABLE ONLY roles ALTER COLUMN id SET DEFAULT nextval('roles_id_seq'::regclass);

ALTER TABLE ONLY searches ALTER COLUMN id SET DEFAULT nextval('searches_id_seq'::regclass);

ALTER TABLE ONLY sessions ALTER COLUMN id SET DEFAULT nextval('sessions_id_seq'::regclass);

ALTER TABLE ONLY sites ALTER COLUMN id SET DEFAULT nextval('sites_id_seq'::regclass);

ALTER TABLE ONLY statuses ALTER COLUMN id SET DEFAULT nextval('statuses_id_seq'::regclass);

ALTER TABLE ONLY user_preferences ALTER COLUMN id SET DEFAULT nextval('user_preferences_id_seq'::regclass);

ALTER TABLE ONLY users ALTER COLUMN id SET DEFAULT nextval('users_id_seq'::regclass);

ALTER TABLE ONLY work_order_events ALTER COLUMN id SET DEFAULT nextval('work_order_events_id_seq'::regclass);

ALTER TABLE ONLY work_order_parts ALTER COLUMN id SET DEFAULT nextval('work_order_parts_id_seq'::regclass);

ALTER TABLE ONLY work_order_tasks ALTER COLUMN id SET DEFAULT nextval('work_order_tasks_id_seq'::regclass);

ALTER TABLE ONLY work_orders ALTER COLUMN id SET DEFAULT nextval('work_orders_id_seq'::regclass);

ALTER TABLE ONLY api_tokens
    ADD CONSTRAINT api_tokens_pkey PRIMARY KEY (id);

ALTER TABLE ONLY ar_internal_metadata
    ADD CONSTRAINT ar_internal_metadata_pkey PRIMARY KEY (key);

ALTER TABLE ONLY audits
    ADD CONSTRAINT audits_pkey PRIMARY KEY (id);

ALTER TABLE ONLY comments
    ADD CONSTRAINT comments_pkey PRIMARY KEY (id);

ALTER TABLE ONLY companies
    ADD CONSTRAINT companies_pkey PRIMARY KEY (id);

ALTER TABLE ONLY company_settings
    ADD CONSTRAINT company_settings_pkey PRIMARY KEY (id);

ALTER TABLE ONLY delayed_jobs
    ADD CONSTRAINT delayed_jobs_pkey PRIMARY KEY (id);

ALTER TABLE ONLY equipment
    ADD CONSTRAINT equipment_pkey PRIMARY KEY (id);

ALTER TABLE ONLY invoices
    ADD CONSTRAINT invoices_pkey PRIMARY KEY (id);

ALTER TABLE ONLY line_items
    ADD CONSTRAINT line_items_pkey PRIMARY KEY (id);

ALTER TABLE ONLY media
    ADD CONSTRAINT media_pkey PRIMARY KEY (id);

ALTER TABLE ONLY notifications
    ADD CONSTRAINT notifications_pkey PRIMARY KEY (id);

ALTER TABLE ONLY page_views
    ADD CONSTRAINT page_views_pkey PRIMARY KEY (id);

ALTER TABLE ONLY parts
    ADD CONSTRAINT parts_pkey PRIMARY KEY (id);

ALTER TABLE ONLY payments
    ADD CONSTRAINT payments_pkey PRIMARY KEY (id);

ALTER TABLE ONLY people
    ADD CONSTRAINT people_pkey PRIMARY KEY (id);

ALTER TABLE ONLY phone_numbers
    ADD CONSTRAINT phone_numbers_pkey PRIMARY KEY (id);

ALTER TABLE ONLY readings
    ADD CONSTRAINT readings_pkey PRIMARY KEY (id);

ALTER TABLE ONLY roles
    ADD CONSTRAINT roles_pkey PRIMARY KEY (id);

ALTER TABLE ONLY schema_migrations
    ADD CONSTRAINT schema_migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY searches
    ADD CONSTRAINT searches_pkey PRIMARY KEY (id);

ALTER TABLE ONLY sessions
    ADD CONSTRAINT sessions_pkey PRIMARY KEY (id);

ALTER TABLE ONLY sites
    ADD CONSTRAINT sites_pkey PRIMARY KEY (id);

ALTER TABLE ONLY statuses
    ADD CONSTRAINT statuses_pkey PRIMARY KEY (id);

ALTER TABLE ONLY user_preferences
    ADD CONSTRAINT user_preferences_pkey PRIMARY KEY (id);

ALTER TABLE ONLY users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);

ALTER TABLE ONLY work_order_events
    ADD CONSTRAINT work_order_events_pkey PRIMARY KEY (id);

ALTER TABLE ONLY work_order_parts
    ADD CONSTRAINT work_order_parts_pkey PRIMARY KEY (id);

ALTER TABLE ONLY work_order_tasks
    ADD CONSTRAINT work_order_tasks_pkey PRIMARY KEY (id);

ALTER TABLE ONLY work_orders
    ADD CONSTRAINT work_orders_pkey PRIMARY KEY (id);

CREATE UNIQUE INDEX index_companies_on_subdomain ON companies USING btree (subdomain);

CREATE UNIQUE INDEX index_company_settings_on_company_id ON company_settings USING btree (company_id);

CREATE INDEX index_users_on_company_id ON users USING btree (company_id);

CREATE INDEX index_users_on_invited_by_id ON users USING btree (invited_by_id);

CREATE UNIQUE INDEX index_users_on_email ON users USING btree (email);

CREATE UNIQUE INDEX index_user_preferences_on_user_id ON user_preferences USING btree (user_id);

CREATE UNIQUE INDEX index_roles_on_name ON roles USING btree (name);

CREATE INDEX index_roles_users_on_role_id ON roles_users USING btree (role_id);

CREATE UNIQUE INDEX index_roles_users_on_user_id_and_role_id ON roles_users USING btree (user_id, role_id);

CREATE INDEX index_sessions_on_user_id ON sessions USING btree (user_id);

CREATE INDEX index_api_tokens_on_user_id ON api_tokens USING btree (user_id);

CREATE UNIQUE INDEX index_api_tokens_on_token_digest ON api_tokens USING btree (token_digest);

CREATE INDEX index_people_on_company_id ON people USING btree (company_id);

CREATE INDEX index_phone_numbers_on_person_id ON phone_numbers USING btree (person_id);

CREATE INDEX index_sites_on_company_id ON sites USING btree (company_id);

CREATE INDEX index_sites_on_person_id ON sites USING btree (person_id);

CREATE INDEX index_sites_on_parent_id ON sites USING btree (parent_id);

CREATE INDEX index_equipment_on_site_id ON equipment USING btree (site_id);

CREATE UNIQUE INDEX index_equipment_on_company_id_and_serial_number ON equipment USING btree (company_id, serial_number);

CREATE UNIQUE INDEX index_parts_on_company_id_and_sku ON parts USING btree (company_id, sku);

CREATE INDEX index_work_orders_on_company_id ON work_orders USING btree (company_id);

CREATE INDEX index_work_orders_on_site_id ON work_orders USING btree (site_id);

CREATE INDEX index_work_orders_on_equipment_id ON work_orders USING btree (equipment_id);

CREATE INDEX index_work_orders_on_status_id ON work_orders USING btree (status_id);

CREATE INDEX index_work_orders_on_creator_id ON work_orders USING btree (creator_id);

CREATE INDEX index_work_orders_on_assignee_id ON work_orders USING btree (assignee_id);

CREATE UNIQUE INDEX index_work_orders_on_public_id ON work_orders USING btree (public_id);

CREATE INDEX index_work_order_tasks_on_work_order_id ON work_order_tasks USING btree (work_order_id);

CREATE INDEX index_work_order_parts_on_part_id ON work_order_parts USING btree (part_id);

CREATE UNIQUE INDEX index_work_order_parts_on_work_order_id_and_part_id ON work_order_parts USING btree (work_order_id, part_id);

CREATE INDEX index_work_order_events_on_work_order_id ON work_order_events USING btree (work_order_id);

CREATE INDEX index_work_order_events_on_actor_id ON work_order_events USING btree (actor_id);

CREATE INDEX index_invoices_on_work_order_id ON invoices USING btree (work_order_id);

CREATE UNIQUE INDEX index_invoices_on_company_id_and_number ON invoices USING btree (company_id, number);

CREATE INDEX index_line_items_on_invoice_id ON line_items USING btree (invoice_id);

CREATE INDEX index_line_items_on_part_id ON line_items USING btree (part_id);

CREATE INDEX index_payments_on_invoice_id ON payments USING btree (invoice_id);

CREATE INDEX index_comments_on_user_id ON comments USING btree (user_id);

CREATE INDEX index_comments_on_commentable_type_and_commentable_id ON comments USING btree (commentable_type, commentable_id);

CREATE INDEX index_media_on_record_type_and_record_id ON media USING btree (record_type, record_id);

CREATE INDEX index_notifications_on_user_id ON notifications USING btree (user_id);

CREATE INDEX index_searches_on_user_id ON searches USING btree (user_id);

CREATE INDEX index_audits_on_user_id ON audits USING btree (user_id);

CREATE INDEX index_audits_on_auditable_type_and_auditable_id ON audits USING btree (auditable_type, auditable_id);

CREATE INDEX index_readings_on_equipment_id ON readings USING btree (equipment_id);

CREATE INDEX index_page_views_on_user_id ON page_views USING btree (user_id);

CREATE INDEX index_delayed_jobs_on_priority_and_run_at ON delayed_jobs USING btree (priority, run_at);

ALTER TABLE ONLY company_settings
    ADD CONSTRAINT fk_rails_5c339269d0 FOREIGN KEY (company_id) REFERENCES companies(id) ON DELETE CASCADE;

ALTER TABLE ONLY users
    ADD CONSTRAINT fk_rails_994d9092e5 FOREIGN KEY (company_id) REFERENCES companies(id) ON DELETE CASCADE;

ALTER TABLE ONLY user_preferences
    ADD CONSTRAINT fk_rails_a28e0501e1 FOREIGN KEY (user_id) REFERENCES users(id) ON DELETE CASCADE;

ALTER TABLE ONLY sessions
    ADD CONSTRAINT fk_rails_c099517fb0 FOREIGN KEY (user_id) REFERENCES users(id) ON DELETE CASCADE;

ALTER TABLE ONLY api_tokens
    ADD CONSTRAINT fk_rails_d4f724f38a FOREIGN KEY (user_id) REFERENCES users(id) ON DELETE CASCADE;

ALTER TABLE ONLY people
    ADD CONSTRAINT fk_rails_6ed1e5a391 FOREIGN KEY (company_id) REFERENCES companies(id) ON DELETE CASCADE;

ALTER TABLE ONLY phone_numbers
    ADD CONSTRAINT fk_rails_f237bfd9c2 FOREIGN KEY (person_id) REFERENCES people(id) ON DELETE CASCADE;

ALTER TABLE ONLY sites
    ADD CONSTRAINT fk_rails_c7700475a6 FOREIGN KEY (company_id) REFERENCES companies(id) ON DELETE CASCADE;

ALTER TABLE ONLY sites
    ADD CONSTRAINT fk_rails_c139971818 FOREIGN KEY (person_id) REFERENCES people(id) ON DELETE SET NULL;

ALTER TABLE ONLY sites
    ADD CONSTRAINT fk_rails_2ec60caa9e FOREIGN KEY (parent_id) REFERENCES sites(id);

ALTER TABLE ONLY equipment
    ADD CONSTRAINT fk_rails_a0b9a4080d FOREIGN KEY (site_id) REFERENCES sites(id) ON DELETE CASCADE;

ALTER TABLE ONLY parts
    ADD CONSTRAINT fk_rails_c982d432f6 FOREIGN KEY (company_id) REFERENCES companies(id) ON DELETE CASCADE;

ALTER TABLE ONLY work_orders
    ADD CONSTRAINT fk_rails_e223ea1f22 FOREIGN KEY (company_id) REFERENCES companies(id) ON DELETE CASCADE;

ALTER TABLE ONLY work_orders
    ADD CONSTRAINT fk_rails_644439ff5e FOREIGN KEY (site_id) REFERENCES sites(id) ON DELETE CASCADE;

ALTER TABLE ONLY work_orders
    ADD CONSTRAINT fk_rails_8ec0c1fe6e FOREIGN KEY (status_id) REFERENCES statuses(id);

ALTER TABLE ONLY work_orders
    ADD CONSTRAINT fk_rails_9085ae94cd FOREIGN KEY (creator_id) REFERENCES users(id) ON DELETE CASCADE;

ALTER TABLE ONLY work_orders
    ADD CONSTRAINT fk_rails_5db8a841e0 FOREIGN KEY (assignee_id) REFERENCES users(id) ON DELETE SET NULL;

ALTER TABLE ONLY work_order_parts
    ADD CONSTRAINT fk_rails_3060a9a212 FOREIGN KEY (work_order_id) REFERENCES work_orders(id) ON DELETE CASCADE;

ALTER TABLE ONLY work_order_parts
    ADD CONSTRAINT fk_rails_d861bb5acb FOREIGN KEY (part_id) REFERENCES parts(id);

ALTER TABLE ONLY work_order_events
    ADD CONSTRAINT fk_rails_cb8e5c6933 FOREIGN KEY (work_order_id) REFERENCES work_orders(id) ON DELETE CASCADE;

ALTER TABLE ONLY invoices
    ADD CONSTRAINT fk_rails_727324e826 FOREIGN KEY (company_id) REFERENCES companies(id) ON DELETE CASCADE;

ALTER TABLE ONLY invoices
    ADD CONSTRAINT fk_rails_6df401bf85 FOREIGN KEY (work_order_id) REFERENCES work_orders(id) ON DELETE SET NULL;

ALTER TABLE ONLY line_items
    ADD CONSTRAINT fk_rails_fd0d7f7301 FOREIGN KEY (invoice_id) REFERENCES invoices(id);

ALTER TABLE ONLY payments
    ADD CONSTRAINT fk_rails_51b42cb3fd FOREIGN KEY (invoice_id) REFERENCES invoices(id) ON DELETE CASCADE;

ALTER TABLE ONLY comments
    ADD CONSTRAINT fk_rails_7047557bfb FOREIGN KEY (user_id) REFERENCES users(id) ON DELETE CASCADE;

ALTER TABLE ONLY notifications
    ADD CONSTRAINT fk_rails_1b93d8ca2b FOREIGN KEY (user_id) REFERENCES users(id) ON DELETE CASCADE;

ALTER TABLE ONLY searches
    ADD CONSTRAINT fk_rails_66571fbdcd FOREIGN KEY (user_id) REFERENCES users(id) ON DELETE CASCADE;

ALTER TABLE ONLY readings
    ADD CONSTRAINT fk_rails_392ec44b13 FOREIGN KEY (equipment_id) REFERENCES equipment(id) ON DELETE CASCADE;

ALTER TABLE ONLY page_views
    ADD CONSTRAINT fk_rails_0086a71839 FOREIGN KEY (user_id) REFERENCES users(id) ON DELETE CASCADE;

INSERT INTO companies (id, name, subdomain, plan, features, deleted_at, created_at, updated_at) VALUES
    (1, 'Harbour Lifts', 'harbour', 'pro', '{"sms": true}', NULL, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 'Valley Boilers', 'valley', DEFAULT, DEFAULT, NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456'),
    (3, 'Closed Cooling', 'closed', DEFAULT, DEFAULT, '2025-04-01 08:00:00', '2025-03-03 09:00:00', '2025-03-04 10:15:30.123456');

INSERT INTO company_settings (id, company_id, time_zone, tax_rate, working_days, created_at, updated_at) VALUES
    (1, 1, 'Europe/Lisbon', 0.23, DEFAULT, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 2, NULL, NULL, '{1,3,5}', '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO users (id, company_id, email, encrypted_password, role, last_sign_in_ip, invited_by_id, deleted_at, created_at, updated_at) VALUES
    (1, 1, 'office@harbour.example', 'digest-1', 2, '192.0.2.10', NULL, NULL, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, 'van1@harbour.example', 'digest-2', DEFAULT, NULL, 1, NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456'),
    (3, 2, 'office@valley.example', DEFAULT, DEFAULT, NULL, NULL, '2025-04-02 09:30:00', '2025-03-03 09:00:00', '2025-03-04 10:15:30.123456');

INSERT INTO user_preferences (id, user_id, locale, daily_digest, dashboard, created_at, updated_at) VALUES
    (1, 1, 'pt', false, '{"panels": ["today"]}', '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 2, DEFAULT, NULL, NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO roles (id, name, permissions, created_at, updated_at) VALUES
    (1, 'dispatcher', '{assign,invoice}', '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 'technician', DEFAULT, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO roles_users (role_id, user_id) VALUES
    (1, 1),
    (2, 1),
    (2, 2);

INSERT INTO sessions (id, user_id, ip_address, user_agent, created_at, updated_at) VALUES
    (1, 1, '192.0.2.10', 'Desktop', '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 2, NULL, NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO api_tokens (id, user_id, token_digest, scopes, expires_at, revoked_at, created_at, updated_at) VALUES
    (1, 1, 'digest-a', '{read,write}', DEFAULT, NULL, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 2, 'digest-b', DEFAULT, NULL, '2025-03-20 10:00:00', '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO people (id, company_id, display_name, email, born_on, lock_version, deleted_at, created_at, updated_at) VALUES
    (1, 1, 'Caretaker, north block', 'north@client.example', '1980-02-29', 3, NULL, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, 'Front desk', NULL, NULL, DEFAULT, NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456'),
    (3, 2, 'Former tenant', NULL, NULL, 1, '2025-05-01 12:00:00', '2025-03-03 09:00:00', '2025-03-04 10:15:30.123456');

INSERT INTO phone_numbers (id, person_id, label, number) VALUES
    (1, 1, DEFAULT, '555-0100'),
    (2, 1, 'work', '555-0101'),
    (3, 2, NULL, '555-0102');

INSERT INTO sites (id, company_id, person_id, parent_id, name, latitude, longitude, created_at, updated_at) VALUES
    (1, 1, 1, NULL, 'North block', 38.722300, -9.139300, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, NULL, 1, 'Plant room', NULL, NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456'),
    (3, 2, 3, NULL, 'Old mill', NULL, NULL, '2025-03-03 09:00:00', '2025-03-04 10:15:30.123456');

INSERT INTO equipment (id, company_id, site_id, serial_number, specs, installed_on, created_at, updated_at) VALUES
    (1, 1, 1, 'LF-100', '{"floors": 8}', '2019-06-01', '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, 2, 'PM-220', NULL, NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO statuses (id, name, "position", closed) VALUES
    (1, 'Open', DEFAULT, DEFAULT),
    (2, 'On site', 1, DEFAULT),
    (3, 'Done', 2, true);

INSERT INTO parts (id, company_id, sku, name, price, discarded_at, created_at, updated_at) VALUES
    (1, 1, 'BLT-1', 'Drive belt', 24.50, NULL, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, 'FUS-5', 'Fuse', DEFAULT, '2025-06-01 00:00:00', '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO work_orders (id, company_id, site_id, equipment_id, status_id, creator_id, assignee_id, public_id, title, priority, due_on, lock_version, deleted_at, created_at, updated_at) VALUES
    (1, 1, 1, 1, 1, 1, 2, DEFAULT, 'Door sticks on floor 3', 'urgent', '2025-03-10', 2, NULL, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, 2, NULL, 3, 1, NULL, DEFAULT, 'Yearly check', DEFAULT, NULL, DEFAULT, NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456'),
    (3, 2, 3, NULL, 1, 3, NULL, DEFAULT, 'Entered twice', 'low', DEFAULT, 1, '2025-03-05 15:00:00', '2025-03-03 09:00:00', '2025-03-04 10:15:30.123456');

INSERT INTO work_order_tasks (id, work_order_id, "position", description, done, created_at, updated_at) VALUES
    (1, 1, 1, 'Isolate the supply', true, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, 2, 'Adjust the rollers', DEFAULT, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456'),
    (3, 2, 1, 'Read the gauges', true, '2025-03-03 09:00:00', '2025-03-04 10:15:30.123456');

INSERT INTO work_order_parts (id, work_order_id, part_id, quantity, created_at, updated_at) VALUES
    (1, 1, 1, DEFAULT, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, 2, 4, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO work_order_events (id, work_order_id, actor_id, action, details, created_at) VALUES
    (1, 1, 1, 'opened', DEFAULT, '2025-03-01 09:00:00'),
    (2, 1, 1, 'assigned', '{"to": 2}', '2025-03-02 09:00:00'),
    (3, 2, NULL, 'closed', NULL, '2025-03-03 09:00:00');

INSERT INTO invoices (id, company_id, work_order_id, number, state, total, currency, lock_version, created_at, updated_at) VALUES
    (1, 1, 2, '2025-001', 'sent', 184.50, DEFAULT, 1, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, NULL, '2025-002', DEFAULT, 60.00, DEFAULT, DEFAULT, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO line_items (id, invoice_id, part_id, description, quantity, unit_price, created_at, updated_at) VALUES
    (1, 1, NULL, 'Labour', 2, 80.00, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, 1, 'Drive belt', DEFAULT, 24.50, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456'),
    (3, 2, NULL, 'Call-out', DEFAULT, 60.00, '2025-03-03 09:00:00', '2025-03-04 10:15:30.123456');

INSERT INTO payments (id, invoice_id, amount_cents, provider_reference, paid_at, created_at, updated_at) VALUES
    ('7c1e52a0-4b6d-4f3a-9e10-000000000001', 1, 10000, 'ref-001', '2025-03-12 11:00:00', '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    ('7c1e52a0-4b6d-4f3a-9e10-000000000002', 1, 8450, NULL, NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO comments (id, commentable_type, commentable_id, user_id, body, deleted_at, created_at, updated_at) VALUES
    (1, 'WorkOrder', 1, 2, 'The key is at the café.', NULL, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 'Invoice', 1, 1, 'Wrong invoice.', '2025-03-13 09:00:00', '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO media (id, record_type, record_id, filename, byte_size, thumbnail, created_at) VALUES
    (1, 'WorkOrder', 1, 'door.jpg', 48211, '\xffd8ff00', '2025-03-01 09:00:00'),
    (2, 'Equipment', 1, 'manual.pdf', 902113, NULL, '2025-03-02 09:00:00');

INSERT INTO notifications (id, user_id, type, params, read_at, created_at, updated_at) VALUES
    (1, 2, 'AssignedNotice', '{"work_order": 1}', NULL, '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, 'PaidNotice', NULL, '2025-03-12 12:00:00', '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO searches (id, user_id, name, filters, created_at, updated_at) VALUES
    (1, 1, 'Urgent', '{"priority": "urgent"}', '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 1, 'Everything', DEFAULT, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO audits (id, auditable_type, auditable_id, user_id, action, audited_changes, version, created_at) VALUES
    (1, 'WorkOrder', 1, 1, 'update', '{"priority": ["normal", "urgent"]}', 2, '2025-03-01 09:00:00'),
    (2, 'Person', 3, NULL, 'destroy', NULL, DEFAULT, '2025-03-02 09:00:00');

INSERT INTO readings (id, equipment_id, metric, value) VALUES
    (1, 1, 'trips', 412),
    (2, 2, 'pressure', NULL);

INSERT INTO readings (id, equipment_id, metric, value)
SELECT n, 1 + n % 2, 'temperature', 20 + (n % 40) / 4.0 FROM generate_series(3, 3000) AS n;

INSERT INTO page_views (id, user_id, path, duration_ms, created_at) VALUES
    (1, 1, '/work_orders', 84, '2025-03-01 09:00:00'),
    (2, NULL, '/sign_in', NULL, '2025-03-02 09:00:00');

INSERT INTO page_views (id, user_id, path, duration_ms, created_at)
SELECT n, 1 + n % 2, '/work_orders/' || (1 + n % 3), n % 400, timestamp '2025-03-01' + n * interval '1 minute' FROM generate_series(3, 2500) AS n;

INSERT INTO delayed_jobs (id, priority, attempts, handler, last_error, run_at, queue, created_at, updated_at) VALUES
    (1, DEFAULT, DEFAULT, 'SendInvoice 1', NULL, '2025-03-11 06:00:00', 'mailers', '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    (2, 5, 2, 'Geocode 3', 'timed out', NULL, NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

INSERT INTO legacy_import_rows (source, line_number, raw) VALUES
    ('sites.csv', 1, 'North block,8'),
    ('sites.csv', 1, 'North block,8'),
    (NULL, NULL, NULL);

INSERT INTO schema_migrations (version) VALUES
    ('20250105090000'),
    ('20250211143000'),
    ('20250301101500');

INSERT INTO ar_internal_metadata (key, value, created_at, updated_at) VALUES
    ('environment', 'production', '2025-03-01 09:00:00', '2025-03-02 10:15:30.123456'),
    ('schema_sha1', NULL, '2025-03-02 09:00:00', '2025-03-03 10:15:30.123456');

SELECT setval('companies_id_seq', 13, true);
SELECT setval('company_settings_id_seq', 12, true);
SELECT setval('users_id_seq', 13, true);
SELECT setval('user_preferences_id_seq', 12, true);
SELECT setval('roles_id_seq', 12, true);
SELECT setval('sessions_id_seq', 12, true);
SELECT setval('api_tokens_id_seq', 12, true);
SELECT setval('people_id_seq', 13, true);
SELECT setval('phone_numbers_id_seq', 13, true);
SELECT setval('sites_id_seq', 13, true);
SELECT setval('equipment_id_seq', 12, true);
SELECT setval('statuses_id_seq', 13, true);
SELECT setval('parts_id_seq', 12, true);
SELECT setval('work_orders_id_seq', 13, true);
SELECT setval('work_order_tasks_id_seq', 13, true);
SELECT setval('work_order_parts_id_seq', 12, true);
SELECT setval('work_order_events_id_seq', 13, true);
SELECT setval('invoices_id_seq', 12, true);
SELECT setval('line_items_id_seq', 13, true);
SELECT setval('comments_id_seq', 12, true);
SELECT setval('media_id_seq', 12, true);
SELECT setval('notifications_id_seq', 12, true);
SELECT setval('searches_id_seq', 12, true);
SELECT setval('audits_id_seq', 12, true);
SELECT setval('readings_id_seq', 3010, true);
SELECT setval('page_views_id_seq', 2510, true);
SELECT setval('delayed_jobs_id_seq', 12, true);

ANALYZE
    companies,
    company_settings,
    users,
    user_preferences,
    roles,
    roles_users,
    sessions,
    api_tokens,
    people,
    phone_numbers,
    sites,
    equipment,
    statuses,
    parts,
    work_orders,
    work_order_tasks,
    work_order_parts,
    work_order_events,
    invoices,
    line_items,
    payments,
    comments,
    media,
    notifications,
    searches,
    audits,
    readings,
    page_views,
    delayed_jobs,
    legacy_import_rows,
    schema_migrations,
    ar_internal_metadata;
