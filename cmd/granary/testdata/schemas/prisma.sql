-- An invented podcast-hosting application, in the manner of Prisma Migrate.

-- CreateEnum
CREATE TYPE "Plan" AS ENUM ('FREE', 'PRO', 'NETWORK');

-- CreateEnum
CREATE TYPE "Role" AS ENUM ('OWNER', 'EDITOR', 'VIEWER');

-- CreateEnum
CREATE TYPE "EpisodeStatus" AS ENUM ('DRAFT', 'IN_REVIEW', 'PUBLISHED');

-- CreateEnum
CREATE TYPE "PaymentStatus" AS ENUM ('PENDING', 'SUCCEEDED', 'FAILED');

-- CreateTable
CREATE TABLE "_prisma_migrations" (
    "id" VARCHAR(36) NOT NULL,
    "checksum" VARCHAR(64) NOT NULL,
    "finished_at" TIMESTAMPTZ,
    "migration_name" VARCHAR(255) NOT NULL,
    "logs" TEXT,
    "rolled_back_at" TIMESTAMPTZ,
    "started_at" TIMESTAMPTZ NOT NULL DEFAULT now(),
    "applied_steps_count" INTEGER NOT NULL DEFAULT 0,

    CONSTRAINT "_prisma_migrations_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "User" (
    "id" TEXT NOT NULL,
    "email" TEXT NOT NULL,
    "name" TEXT,
    "emailVerified" TIMESTAMP(3),
    "deletedAt" TIMESTAMP(3),
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "User_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "UserSettings" (
    "id" SERIAL NOT NULL,
    "userId" TEXT NOT NULL,
    "playbackSpeed" DOUBLE PRECISION NOT NULL DEFAULT 1.0,
    "theme" TEXT DEFAULT 'system',
    "emailDigest" BOOLEAN NOT NULL DEFAULT true,

    CONSTRAINT "UserSettings_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Account" (
    "userId" TEXT NOT NULL,
    "provider" TEXT NOT NULL,
    "providerAccountId" TEXT NOT NULL,
    "refresh_token" TEXT,
    "expires_at" INTEGER,
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Account_pkey" PRIMARY KEY ("provider","providerAccountId")
);

-- CreateTable
CREATE TABLE "Session" (
    "id" TEXT NOT NULL,
    "sessionToken" TEXT NOT NULL,
    "userId" TEXT NOT NULL,
    "expires" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Session_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "VerificationToken" (
    "identifier" TEXT NOT NULL,
    "token" TEXT NOT NULL,
    "expires" TIMESTAMP(3) NOT NULL
);

-- CreateTable
CREATE TABLE "Workspace" (
    "id" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "slug" TEXT NOT NULL,
    "plan" "Plan" NOT NULL DEFAULT 'FREE',
    "ownerId" TEXT NOT NULL,
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Workspace_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Membership" (
    "workspaceId" TEXT NOT NULL,
    "userId" TEXT NOT NULL,
    "role" "Role" NOT NULL DEFAULT 'EDITOR',
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "Membership_pkey" PRIMARY KEY ("workspaceId","userId")
);

-- CreateTable
CREATE TABLE "ApiKey" (
    "id" TEXT NOT NULL,
    "workspaceId" TEXT NOT NULL,
    "hashedKey" TEXT NOT NULL,
    "scopes" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "lastUsedAt" TIMESTAMP(3),
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "ApiKey_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Category" (
    "id" SERIAL NOT NULL,
    "name" TEXT NOT NULL,
    "parentId" INTEGER,

    CONSTRAINT "Category_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Show" (
    "id" TEXT NOT NULL,
    "workspaceId" TEXT NOT NULL,
    "title" TEXT NOT NULL,
    "language" VARCHAR(8) NOT NULL DEFAULT 'en',
    "explicit" BOOLEAN NOT NULL DEFAULT false,
    "keywords" TEXT[],
    "deletedAt" TIMESTAMP(3),
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Show_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "FeedConfig" (
    "showId" TEXT NOT NULL,
    "customDomain" TEXT,
    "maxItems" INTEGER DEFAULT 300,
    "extraTags" JSONB NOT NULL DEFAULT '{}',

    CONSTRAINT "FeedConfig_pkey" PRIMARY KEY ("showId")
);

-- CreateTable
CREATE TABLE "ShowLink" (
    "id" SERIAL NOT NULL,
    "showId" TEXT NOT NULL,
    "label" TEXT NOT NULL,
    "url" TEXT NOT NULL,
    "position" INTEGER NOT NULL DEFAULT 0,

    CONSTRAINT "ShowLink_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "_CategoryToShow" (
    "A" INTEGER NOT NULL,
    "B" TEXT NOT NULL,

    CONSTRAINT "_CategoryToShow_AB_pkey" PRIMARY KEY ("A","B")
);

-- CreateTable
CREATE TABLE "Media" (
    "id" UUID NOT NULL DEFAULT gen_random_uuid(),
    "workspaceId" TEXT NOT NULL,
    "storageKey" TEXT NOT NULL,
    "sizeBytes" BIGINT NOT NULL,
    "waveform" BYTEA,
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "Media_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Episode" (
    "id" TEXT NOT NULL,
    "showId" TEXT NOT NULL,
    "audioId" UUID,
    "coverId" UUID,
    "title" TEXT NOT NULL,
    "status" "EpisodeStatus" NOT NULL DEFAULT 'DRAFT',
    "publishedAt" TIMESTAMP(3),
    "version" INTEGER NOT NULL DEFAULT 1,
    "deletedAt" TIMESTAMP(3),
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Episode_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Chapter" (
    "id" SERIAL NOT NULL,
    "episodeId" TEXT NOT NULL,
    "title" TEXT NOT NULL,
    "startMs" INTEGER NOT NULL,
    "url" TEXT,

    CONSTRAINT "Chapter_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Person" (
    "id" TEXT NOT NULL,
    "workspaceId" TEXT NOT NULL,
    "displayName" TEXT NOT NULL,
    "bio" TEXT,
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Person_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "EpisodeCredit" (
    "episodeId" TEXT NOT NULL,
    "personId" TEXT NOT NULL,
    "role" TEXT NOT NULL DEFAULT 'guest',

    CONSTRAINT "EpisodeCredit_pkey" PRIMARY KEY ("episodeId","personId")
);

-- CreateTable
CREATE TABLE "Tag" (
    "id" SERIAL NOT NULL,
    "workspaceId" TEXT NOT NULL,
    "name" TEXT NOT NULL,

    CONSTRAINT "Tag_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "_EpisodeToTag" (
    "A" TEXT NOT NULL,
    "B" INTEGER NOT NULL
);

-- CreateTable
CREATE TABLE "Comment" (
    "id" TEXT NOT NULL,
    "episodeId" TEXT NOT NULL,
    "authorId" TEXT NOT NULL,
    "parentId" TEXT,
    "body" TEXT NOT NULL,
    "deletedAt" TIMESTAMP(3),
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Comment_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Playlist" (
    "id" TEXT NOT NULL,
    "userId" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "isPublic" BOOLEAN NOT NULL DEFAULT false,
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Playlist_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "PlaylistItem" (
    "id" SERIAL NOT NULL,
    "playlistId" TEXT NOT NULL,
    "episodeId" TEXT NOT NULL,
    "position" INTEGER NOT NULL,
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "PlaylistItem_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Download" (
    "id" BIGSERIAL NOT NULL,
    "episodeId" TEXT NOT NULL,
    "country" CHAR(2),
    "bytesSent" INTEGER NOT NULL,

    CONSTRAINT "Download_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Invoice" (
    "id" SERIAL NOT NULL,
    "workspaceId" TEXT NOT NULL,
    "total" DECIMAL(65,30) NOT NULL,
    "dueAt" TIMESTAMP(3) NOT NULL DEFAULT (now() + '14 days'::interval),
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Invoice_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "InvoiceLine" (
    "id" SERIAL NOT NULL,
    "invoiceId" INTEGER NOT NULL,
    "description" TEXT NOT NULL,
    "amount" DECIMAL(10,2) NOT NULL,

    CONSTRAINT "InvoiceLine_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Payment" (
    "id" TEXT NOT NULL,
    "invoiceId" INTEGER NOT NULL,
    "amount" DECIMAL(10,2) NOT NULL,
    "status" "PaymentStatus" NOT NULL DEFAULT 'PENDING',
    "externalId" TEXT,
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Payment_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Webhook" (
    "id" TEXT NOT NULL,
    "workspaceId" TEXT NOT NULL,
    "url" TEXT NOT NULL,
    "triggers" "EpisodeStatus"[],
    "active" BOOLEAN NOT NULL DEFAULT true,
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "Webhook_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "TranscodeJob" (
    "id" TEXT NOT NULL,
    "mediaId" UUID NOT NULL,
    "attempts" INTEGER NOT NULL DEFAULT 0,
    "error" TEXT,
    "finishedAt" TIMESTAMP(3),
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updatedAt" TIMESTAMP(3) NOT NULL,

    CONSTRAINT "TranscodeJob_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "Notification" (
    "id" TEXT NOT NULL,
    "userId" TEXT NOT NULL,
    "payload" JSONB NOT NULL,
    "readAt" TIMESTAMP(3),
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "Notification_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "AuditLog" (
    "id" BIGSERIAL NOT NULL,
    "workspaceId" TEXT NOT NULL,
    "actorId" TEXT,
    "targetType" TEXT NOT NULL,
    "targetId" TEXT NOT NULL,
    "diff" JSONB,
    "createdAt" TIMESTAMP(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "AuditLog_pkey" PRIMARY KEY ("id")
);

-- CreateIndex
CREATE UNIQUE INDEX "User_email_key" ON "User"("email");

-- CreateIndex
CREATE UNIQUE INDEX "UserSettings_userId_key" ON "UserSettings"("userId");

-- CreateIndex
CREATE UNIQUE INDEX "Session_sessionToken_key" ON "Session"("sessionToken");

-- CreateIndex
CREATE UNIQUE INDEX "VerificationToken_identifier_token_key" ON "VerificationToken"("identifier", "token");

-- CreateIndex
CREATE UNIQUE INDEX "Workspace_slug_key" ON "Workspace"("slug");

-- CreateIndex
CREATE UNIQUE INDEX "ApiKey_hashedKey_key" ON "ApiKey"("hashedKey");

-- CreateIndex
CREATE INDEX "_CategoryToShow_B_index" ON "_CategoryToShow"("B");

-- CreateIndex
CREATE UNIQUE INDEX "Chapter_episodeId_startMs_key" ON "Chapter"("episodeId", "startMs");

-- CreateIndex
CREATE UNIQUE INDEX "Tag_workspaceId_name_key" ON "Tag"("workspaceId", "name");

-- CreateIndex
CREATE UNIQUE INDEX "_EpisodeToTag_AB_unique" ON "_EpisodeToTag"("A", "B");

-- CreateIndex
CREATE INDEX "_EpisodeToTag_B_index" ON "_EpisodeToTag"("B");

-- CreateIndex
CREATE UNIQUE INDEX "PlaylistItem_playlistId_episodeId_key" ON "PlaylistItem"("playlistId", "episodeId");

-- CreateIndex
CREATE UNIQUE INDEX "Payment_externalId_key" ON "Payment"("externalId");

-- AddForeignKey
ALTER TABLE "UserSettings" ADD CONSTRAINT "UserSettings_userId_fkey" FOREIGN KEY ("userId") REFERENCES "User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Account" ADD CONSTRAINT "Account_userId_fkey" FOREIGN KEY ("userId") REFERENCES "User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Session" ADD CONSTRAINT "Session_userId_fkey" FOREIGN KEY ("userId") REFERENCES "User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Workspace" ADD CONSTRAINT "Workspace_ownerId_fkey" FOREIGN KEY ("ownerId") REFERENCES "User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Membership" ADD CONSTRAINT "Membership_workspaceId_fkey" FOREIGN KEY ("workspaceId") REFERENCES "Workspace"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Membership" ADD CONSTRAINT "Membership_userId_fkey" FOREIGN KEY ("userId") REFERENCES "User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "ApiKey" ADD CONSTRAINT "ApiKey_workspaceId_fkey" FOREIGN KEY ("workspaceId") REFERENCES "Workspace"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Category" ADD CONSTRAINT "Category_parentId_fkey" FOREIGN KEY ("parentId") REFERENCES "Category"("id") ON DELETE SET NULL ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Show" ADD CONSTRAINT "Show_workspaceId_fkey" FOREIGN KEY ("workspaceId") REFERENCES "Workspace"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "FeedConfig" ADD CONSTRAINT "FeedConfig_showId_fkey" FOREIGN KEY ("showId") REFERENCES "Show"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "ShowLink" ADD CONSTRAINT "ShowLink_showId_fkey" FOREIGN KEY ("showId") REFERENCES "Show"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "_CategoryToShow" ADD CONSTRAINT "_CategoryToShow_A_fkey" FOREIGN KEY ("A") REFERENCES "Category"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "_CategoryToShow" ADD CONSTRAINT "_CategoryToShow_B_fkey" FOREIGN KEY ("B") REFERENCES "Show"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Media" ADD CONSTRAINT "Media_workspaceId_fkey" FOREIGN KEY ("workspaceId") REFERENCES "Workspace"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Episode" ADD CONSTRAINT "Episode_showId_fkey" FOREIGN KEY ("showId") REFERENCES "Show"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Episode" ADD CONSTRAINT "Episode_audioId_fkey" FOREIGN KEY ("audioId") REFERENCES "Media"("id") ON DELETE SET NULL ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Episode" ADD CONSTRAINT "Episode_coverId_fkey" FOREIGN KEY ("coverId") REFERENCES "Media"("id") ON DELETE SET NULL ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Chapter" ADD CONSTRAINT "Chapter_episodeId_fkey" FOREIGN KEY ("episodeId") REFERENCES "Episode"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Person" ADD CONSTRAINT "Person_workspaceId_fkey" FOREIGN KEY ("workspaceId") REFERENCES "Workspace"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "EpisodeCredit" ADD CONSTRAINT "EpisodeCredit_episodeId_fkey" FOREIGN KEY ("episodeId") REFERENCES "Episode"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "EpisodeCredit" ADD CONSTRAINT "EpisodeCredit_personId_fkey" FOREIGN KEY ("personId") REFERENCES "Person"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Tag" ADD CONSTRAINT "Tag_workspaceId_fkey" FOREIGN KEY ("workspaceId") REFERENCES "Workspace"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "_EpisodeToTag" ADD CONSTRAINT "_EpisodeToTag_A_fkey" FOREIGN KEY ("A") REFERENCES "Episode"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "_EpisodeToTag" ADD CONSTRAINT "_EpisodeToTag_B_fkey" FOREIGN KEY ("B") REFERENCES "Tag"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Comment" ADD CONSTRAINT "Comment_episodeId_fkey" FOREIGN KEY ("episodeId") REFERENCES "Episode"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Comment" ADD CONSTRAINT "Comment_authorId_fkey" FOREIGN KEY ("authorId") REFERENCES "User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Comment" ADD CONSTRAINT "Comment_parentId_fkey" FOREIGN KEY ("parentId") REFERENCES "Comment"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Playlist" ADD CONSTRAINT "Playlist_userId_fkey" FOREIGN KEY ("userId") REFERENCES "User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "PlaylistItem" ADD CONSTRAINT "PlaylistItem_playlistId_fkey" FOREIGN KEY ("playlistId") REFERENCES "Playlist"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "PlaylistItem" ADD CONSTRAINT "PlaylistItem_episodeId_fkey" FOREIGN KEY ("episodeId") REFERENCES "Episode"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Download" ADD CONSTRAINT "Download_episodeId_fkey" FOREIGN KEY ("episodeId") REFERENCES "Episode"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Invoice" ADD CONSTRAINT "Invoice_workspaceId_fkey" FOREIGN KEY ("workspaceId") REFERENCES "Workspace"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "InvoiceLine" ADD CONSTRAINT "InvoiceLine_invoiceId_fkey" FOREIGN KEY ("invoiceId") REFERENCES "Invoice"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Payment" ADD CONSTRAINT "Payment_invoiceId_fkey" FOREIGN KEY ("invoiceId") REFERENCES "Invoice"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Webhook" ADD CONSTRAINT "Webhook_workspaceId_fkey" FOREIGN KEY ("workspaceId") REFERENCES "Workspace"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "TranscodeJob" ADD CONSTRAINT "TranscodeJob_mediaId_fkey" FOREIGN KEY ("mediaId") REFERENCES "Media"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "Notification" ADD CONSTRAINT "Notification_userId_fkey" FOREIGN KEY ("userId") REFERENCES "User"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "AuditLog" ADD CONSTRAINT "AuditLog_workspaceId_fkey" FOREIGN KEY ("workspaceId") REFERENCES "Workspace"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "AuditLog" ADD CONSTRAINT "AuditLog_actorId_fkey" FOREIGN KEY ("actorId") REFERENCES "User"("id") ON DELETE SET NULL ON UPDATE CASCADE;

INSERT INTO "_prisma_migrations" ("id", "checksum", "finished_at", "migration_name", "logs", "rolled_back_at", "started_at", "applied_steps_count") VALUES
    ('0b9f6c1e-52d4-4a77-8c30-000000000001', '6b86b273ff34fce19d6b804eff5a3f5747ada4eaa22f1d49c01e52ddb7875b4b', '2025-04-01 08:00:01+00', '20250401080000_init', NULL, NULL, '2025-04-01 08:00:00+00', 1),
    ('0b9f6c1e-52d4-4a77-8c30-000000000002', 'd4735e3a265e16eee03f59718b9b5d03019c07d8b6c51f90da3a666eec13ab35', '2025-04-20 08:00:01+00', '20250420080000_playlists', NULL, NULL, '2025-04-20 08:00:00+00', 1);

INSERT INTO "User" ("id", "email", "name", "emailVerified", "deletedAt", "createdAt", "updatedAt") VALUES
    ('cmu1bb82030dbc2bcaba32a90', 'host@studio.example', 'Morning host', '2025-05-06 07:00:00', NULL, '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cmu26ca202c88e549dff68c09', 'editor@studio.example', NULL, NULL, NULL, '2025-05-02 06:00:00', '2025-05-06 07:00:02.125'),
    ('cmu3011e39efe22590f4a339a', 'gone@studio.example', NULL, NULL, '2025-05-06 07:00:00', '2025-05-03 06:00:00', '2025-05-06 07:00:03.125');

INSERT INTO "UserSettings" ("id", "userId", "playbackSpeed", "theme", "emailDigest") VALUES
    (1, 'cmu1bb82030dbc2bcaba32a90', 1.25, 'dark', DEFAULT),
    (2, 'cmu26ca202c88e549dff68c09', DEFAULT, NULL, false);

INSERT INTO "Account" ("userId", "provider", "providerAccountId", "refresh_token", "expires_at", "createdAt", "updatedAt") VALUES
    ('cmu1bb82030dbc2bcaba32a90', 'oidc', '1001', 'sample', 1750000000, '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cmu26ca202c88e549dff68c09', 'oidc', '1002', NULL, NULL, '2025-05-02 06:00:00', '2025-05-06 07:00:02.125');

INSERT INTO "Session" ("id", "sessionToken", "userId", "expires") VALUES
    ('cms1e8bc163c82eee18733288', 'session-one', 'cmu1bb82030dbc2bcaba32a90', '2025-05-06 07:00:00'),
    ('cms2ad328846aa18b32a33581', 'session-two', 'cmu1bb82030dbc2bcaba32a90', '2025-05-06 07:00:00');

INSERT INTO "VerificationToken" ("identifier", "token", "expires") VALUES
    ('editor@studio.example', 'verify-one', '2025-05-06 07:00:00'),
    ('new@studio.example', 'verify-two', '2025-05-06 07:00:00');

INSERT INTO "Workspace" ("id", "name", "slug", "plan", "ownerId", "createdAt", "updatedAt") VALUES
    ('cmw160c5590f72eef292f9545', 'Attic Studio', 'attic', 'PRO', 'cmu1bb82030dbc2bcaba32a90', '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cmw206f8faea3b5f697691b6d', 'Night Radio', 'night', DEFAULT, 'cmu26ca202c88e549dff68c09', '2025-05-02 06:00:00', '2025-05-06 07:00:02.125');

INSERT INTO "Membership" ("workspaceId", "userId", "role", "createdAt") VALUES
    ('cmw160c5590f72eef292f9545', 'cmu1bb82030dbc2bcaba32a90', 'OWNER', '2025-05-01 06:00:00'),
    ('cmw160c5590f72eef292f9545', 'cmu26ca202c88e549dff68c09', DEFAULT, '2025-05-02 06:00:00'),
    ('cmw206f8faea3b5f697691b6d', 'cmu26ca202c88e549dff68c09', 'OWNER', '2025-05-03 06:00:00');

INSERT INTO "ApiKey" ("id", "workspaceId", "hashedKey", "scopes", "lastUsedAt", "createdAt") VALUES
    ('cmk16ab9f1eb8f7d3388f4f9d', 'cmw160c5590f72eef292f9545', 'hash-one', ARRAY['read', 'publish'], '2025-05-06 07:00:00', '2025-05-01 06:00:00'),
    ('cmk2015f7e6bc5aeaf4837240', 'cmw206f8faea3b5f697691b6d', 'hash-two', DEFAULT, NULL, '2025-05-02 06:00:00');

INSERT INTO "Category" ("id", "name", "parentId") VALUES
    (1, 'Science', NULL),
    (2, 'Astronomy', 1),
    (3, 'Food', NULL);

INSERT INTO "Show" ("id", "workspaceId", "title", "language", "explicit", "keywords", "deletedAt", "createdAt", "updatedAt") VALUES
    ('cmh133112ee14ee469c3eb52f', 'cmw160c5590f72eef292f9545', 'Small Telescopes', DEFAULT, DEFAULT, ARRAY['sky', 'optics'], NULL, '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cmh2f998fe06afa0cfbe73e04', 'cmw206f8faea3b5f697691b6d', 'Late Supper', 'fr', true, NULL, '2025-05-06 07:00:00', '2025-05-02 06:00:00', '2025-05-06 07:00:02.125');

INSERT INTO "FeedConfig" ("showId", "customDomain", "maxItems", "extraTags") VALUES
    ('cmh133112ee14ee469c3eb52f', 'feed.studio.example', DEFAULT, '{"locked": true}'),
    ('cmh2f998fe06afa0cfbe73e04', NULL, NULL, DEFAULT);

INSERT INTO "ShowLink" ("id", "showId", "label", "url", "position") VALUES
    (1, 'cmh133112ee14ee469c3eb52f', 'Home', 'https://studio.example', DEFAULT),
    (2, 'cmh133112ee14ee469c3eb52f', 'Shop', 'https://studio.example/shop', 1);

INSERT INTO "_CategoryToShow" ("A", "B") VALUES
    (1, 'cmh133112ee14ee469c3eb52f'),
    (2, 'cmh133112ee14ee469c3eb52f'),
    (3, 'cmh2f998fe06afa0cfbe73e04');

INSERT INTO "Media" ("id", "workspaceId", "storageKey", "sizeBytes", "waveform", "createdAt") VALUES
    ('5d0a7e34-91c2-4b58-a6f1-000000000001', 'cmw160c5590f72eef292f9545', 'audio/1.mp3', 5368709120, '\x00107f', '2025-05-01 06:00:00'),
    ('5d0a7e34-91c2-4b58-a6f1-000000000002', 'cmw160c5590f72eef292f9545', 'art/1.png', 20480, NULL, '2025-05-02 06:00:00');

INSERT INTO "Episode" ("id", "showId", "audioId", "coverId", "title", "status", "publishedAt", "version", "deletedAt", "createdAt", "updatedAt") VALUES
    ('cme18b5cc4df7eec7d32a7814', 'cmh133112ee14ee469c3eb52f', '5d0a7e34-91c2-4b58-a6f1-000000000001', '5d0a7e34-91c2-4b58-a6f1-000000000002', 'Finding the rings', 'PUBLISHED', '2025-05-06 07:00:00', 4, NULL, '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cme2ac0f09c0f8bf5e7a4b063', 'cmh133112ee14ee469c3eb52f', NULL, NULL, 'Cold mirrors', DEFAULT, NULL, DEFAULT, NULL, '2025-05-02 06:00:00', '2025-05-06 07:00:02.125'),
    ('cme3cef7fc13a38180936ffa2', 'cmh2f998fe06afa0cfbe73e04', NULL, NULL, 'Pilot', 'IN_REVIEW', NULL, 2, '2025-05-06 07:00:00', '2025-05-03 06:00:00', '2025-05-06 07:00:03.125');

INSERT INTO "Chapter" ("id", "episodeId", "title", "startMs", "url") VALUES
    (1, 'cme18b5cc4df7eec7d32a7814', 'Opening', 0, NULL),
    (2, 'cme18b5cc4df7eec7d32a7814', 'Eyepieces', 95000, 'https://studio.example/eyepieces'),
    (3, 'cme2ac0f09c0f8bf5e7a4b063', 'Opening', 0, NULL);

INSERT INTO "Person" ("id", "workspaceId", "displayName", "bio", "createdAt", "updatedAt") VALUES
    ('cmp1f64551fcd6f07823cb879', 'cmw160c5590f72eef292f9545', 'Resident astronomer', 'Grinds mirrors.', '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cmp23946ca64ff78d93ca6109', 'cmw160c5590f72eef292f9545', 'Sound engineer', NULL, '2025-05-02 06:00:00', '2025-05-06 07:00:02.125');

INSERT INTO "EpisodeCredit" ("episodeId", "personId", "role") VALUES
    ('cme18b5cc4df7eec7d32a7814', 'cmp1f64551fcd6f07823cb879', DEFAULT),
    ('cme18b5cc4df7eec7d32a7814', 'cmp23946ca64ff78d93ca6109', 'mixing');

INSERT INTO "Tag" ("id", "workspaceId", "name") VALUES
    (1, 'cmw160c5590f72eef292f9545', 'planets'),
    (2, 'cmw160c5590f72eef292f9545', 'gear');

INSERT INTO "_EpisodeToTag" ("A", "B") VALUES
    ('cme18b5cc4df7eec7d32a7814', 1),
    ('cme18b5cc4df7eec7d32a7814', 2),
    ('cme2ac0f09c0f8bf5e7a4b063', 2);

INSERT INTO "Comment" ("id", "episodeId", "authorId", "parentId", "body", "deletedAt", "createdAt", "updatedAt") VALUES
    ('cmc1d0f631ca1ddba8db3bcfc', 'cme18b5cc4df7eec7d32a7814', 'cmu26ca202c88e549dff68c09', NULL, 'Saw them at last 🔭', NULL, '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cmc29c0abe51c6e6655d81de2', 'cme18b5cc4df7eec7d32a7814', 'cmu1bb82030dbc2bcaba32a90', 'cmc1d0f631ca1ddba8db3bcfc', 'Well done.', NULL, '2025-05-02 06:00:00', '2025-05-06 07:00:02.125'),
    ('cmc37c1c97df17c066924822b', 'cme18b5cc4df7eec7d32a7814', 'cmu3011e39efe22590f4a339a', NULL, 'Advert', '2025-05-06 07:00:00', '2025-05-03 06:00:00', '2025-05-06 07:00:03.125');

INSERT INTO "Playlist" ("id", "userId", "name", "isPublic", "createdAt", "updatedAt") VALUES
    ('cml12804bad6fe94a55f18b2b', 'cmu1bb82030dbc2bcaba32a90', 'Start here', true, '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cml28a1cee436cbac1489a188', 'cmu26ca202c88e549dff68c09', 'Later', DEFAULT, '2025-05-02 06:00:00', '2025-05-06 07:00:02.125');

INSERT INTO "PlaylistItem" ("id", "playlistId", "episodeId", "position", "createdAt") VALUES
    (1, 'cml12804bad6fe94a55f18b2b', 'cme18b5cc4df7eec7d32a7814', 0, '2025-05-01 06:00:00'),
    (2, 'cml12804bad6fe94a55f18b2b', 'cme2ac0f09c0f8bf5e7a4b063', 1, '2025-05-02 06:00:00'),
    (3, 'cml28a1cee436cbac1489a188', 'cme18b5cc4df7eec7d32a7814', 0, '2025-05-03 06:00:00');

INSERT INTO "Download" ("id", "episodeId", "country", "bytesSent") VALUES
    (1, 'cme18b5cc4df7eec7d32a7814', 'NZ', 1048576),
    (2, 'cme18b5cc4df7eec7d32a7814', NULL, 0);

INSERT INTO "Download" ("id", "episodeId", "country", "bytesSent")
SELECT n, CASE WHEN n % 5 = 0 THEN 'cme2ac0f09c0f8bf5e7a4b063' ELSE 'cme18b5cc4df7eec7d32a7814' END, (ARRAY['DE', 'BR', 'JP', NULL])[1 + n % 4], n * 512 FROM generate_series(3, 4000) AS n;

INSERT INTO "Invoice" ("id", "workspaceId", "total", "dueAt", "createdAt", "updatedAt") VALUES
    (1, 'cmw160c5590f72eef292f9545', 31.5, '2025-05-06 07:00:00', '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    (2, 'cmw160c5590f72eef292f9545', 19, DEFAULT, '2025-05-02 06:00:00', '2025-05-06 07:00:02.125');

INSERT INTO "InvoiceLine" ("id", "invoiceId", "description", "amount") VALUES
    (1, 1, 'Pro plan', 19.00),
    (2, 1, 'Extra storage', 12.50),
    (3, 2, 'Pro plan', 19.00);

INSERT INTO "Payment" ("id", "invoiceId", "amount", "status", "externalId", "createdAt", "updatedAt") VALUES
    ('cmy103e0769b10886aef0ff21', 1, 31.50, 'SUCCEEDED', 'ext-1', '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cmy2ad4063bd788deb6e33c38', 2, 19.00, DEFAULT, NULL, '2025-05-02 06:00:00', '2025-05-06 07:00:02.125');

INSERT INTO "Webhook" ("id", "workspaceId", "url", "triggers", "active", "createdAt", "updatedAt") VALUES
    ('cmb17dc96f776c8423e57a278', 'cmw160c5590f72eef292f9545', 'https://hooks.example/a', '{PUBLISHED,IN_REVIEW}', DEFAULT, '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cmb24814d92093ac8a0f4a216', 'cmw206f8faea3b5f697691b6d', 'https://hooks.example/b', NULL, false, '2025-05-02 06:00:00', '2025-05-06 07:00:02.125');

INSERT INTO "TranscodeJob" ("id", "mediaId", "attempts", "error", "finishedAt", "createdAt", "updatedAt") VALUES
    ('cmj108243666f926aa4e5b884', '5d0a7e34-91c2-4b58-a6f1-000000000001', 1, NULL, '2025-05-06 07:00:00', '2025-05-01 06:00:00', '2025-05-06 07:00:01.125'),
    ('cmj2a499068b8f456a03adaf1', '5d0a7e34-91c2-4b58-a6f1-000000000002', 3, 'not audio', NULL, '2025-05-02 06:00:00', '2025-05-06 07:00:02.125');

INSERT INTO "Notification" ("id", "userId", "payload", "readAt", "createdAt") VALUES
    ('cmn1676b8bb84ce7267dd520d', 'cmu1bb82030dbc2bcaba32a90', '{"kind": "comment"}', NULL, '2025-05-01 06:00:00'),
    ('cmn20480a93d2e9b094b89e08', 'cmu26ca202c88e549dff68c09', '{"kind": "reply"}', '2025-05-06 07:00:00', '2025-05-02 06:00:00');

INSERT INTO "AuditLog" ("id", "workspaceId", "actorId", "targetType", "targetId", "diff", "createdAt") VALUES
    (1, 'cmw160c5590f72eef292f9545', 'cmu1bb82030dbc2bcaba32a90', 'Episode', 'cme18b5cc4df7eec7d32a7814', '{"status": "PUBLISHED"}', '2025-05-01 06:00:00'),
    (2, 'cmw206f8faea3b5f697691b6d', NULL, 'Show', 'cmh2f998fe06afa0cfbe73e04', NULL, '2025-05-02 06:00:00');

SELECT setval('"UserSettings_id_seq"', 12, true);
SELECT setval('"Category_id_seq"', 13, true);
SELECT setval('"ShowLink_id_seq"', 12, true);
SELECT setval('"Chapter_id_seq"', 13, true);
SELECT setval('"Tag_id_seq"', 12, true);
SELECT setval('"PlaylistItem_id_seq"', 13, true);
SELECT setval('"Download_id_seq"', 4010, true);
SELECT setval('"Invoice_id_seq"', 12, true);
SELECT setval('"InvoiceLine_id_seq"', 13, true);
SELECT setval('"AuditLog_id_seq"', 12, true);

ANALYZE
    "_prisma_migrations",
    "User",
    "UserSettings",
    "Account",
    "Session",
    "VerificationToken",
    "Workspace",
    "Membership",
    "ApiKey",
    "Category",
    "Show",
    "FeedConfig",
    "ShowLink",
    "_CategoryToShow",
    "Media",
    "Episode",
    "Chapter",
    "Person",
    "EpisodeCredit",
    "Tag",
    "_EpisodeToTag",
    "Comment",
    "Playlist",
    "PlaylistItem",
    "Download",
    "Invoice",
    "InvoiceLine",
    "Payment",
    "Webhook",
    "TranscodeJob",
    "Notification",
    "AuditLog";
