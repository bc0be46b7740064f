import type { MigrationInterface, QueryRunner } from 'typeorm';

/** Foreign keys and the junction's indexes have the names that TypeORM derives and looks for. */
export class CreateRentals1790000000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE users (
        id serial PRIMARY KEY,
        username varchar(50) NOT NULL UNIQUE,
        role varchar(10) NOT NULL,
        "passwordHash" varchar(255) NOT NULL,
        "lastActivityAt" timestamp(3)
      );

      CREATE TABLE guests (
        id integer PRIMARY KEY
          CONSTRAINT "FK_4948267e93869ddcc6b340a2c46" REFERENCES users ON DELETE CASCADE,
        "fullName" varchar(120) NOT NULL,
        "encryptedPassportNumber" varchar(255),
        "createdAt" timestamp(3) NOT NULL,
        "updatedAt" timestamp(3) NOT NULL
      );

      CREATE TABLE listings (
        id serial PRIMARY KEY,
        "hostId" integer NOT NULL CONSTRAINT "FK_ab2afb8952e409dde254fd682ba" REFERENCES users,
        title varchar(120) NOT NULL,
        city varchar(80) NOT NULL,
        slug varchar(160) NOT NULL UNIQUE,
        description varchar(2000),
        "nightlyPrice" numeric(13, 2),
        "maxGuests" integer,
        amenities json,
        published boolean NOT NULL DEFAULT false,
        "publishedAt" timestamp(3),
        "publishedBy" varchar,
        "createdAt" timestamp(3) NOT NULL,
        "createdBy" varchar,
        "updatedAt" timestamp(3) NOT NULL,
        "updatedBy" varchar
      );
      CREATE INDEX listings_city ON listings (city);
      CREATE INDEX listings_host ON listings ("hostId");

      CREATE TABLE tags (
        id serial PRIMARY KEY,
        name varchar(30) NOT NULL UNIQUE,
        "listingCount" integer NOT NULL DEFAULT 0
      );

      CREATE TABLE listing_tags (
        "listingId" integer CONSTRAINT "FK_57f6ef3ec34bb984a04a6698a09"
          REFERENCES listings ON DELETE CASCADE ON UPDATE CASCADE,
        "tagId" integer CONSTRAINT "FK_d3574d2336b100fc72f900e88ab"
          REFERENCES tags ON DELETE CASCADE ON UPDATE CASCADE,
        PRIMARY KEY ("listingId", "tagId")
      );
      CREATE INDEX "IDX_57f6ef3ec34bb984a04a6698a0" ON listing_tags ("listingId");
      CREATE INDEX "IDX_d3574d2336b100fc72f900e88a" ON listing_tags ("tagId");

      CREATE TABLE rates (
        id serial PRIMARY KEY,
        "listingId" integer NOT NULL
          CONSTRAINT "FK_ccde48a843efd81429d3d6510f2" REFERENCES listings ON DELETE CASCADE,
        "from" date NOT NULL,
        "to" date NOT NULL,
        guests integer NOT NULL,
        "pricesEur" numeric(13, 2),
        "pricesUsd" numeric(13, 2),
        "pricesGbp" numeric(13, 2)
      );
      CREATE INDEX rates_listing ON rates ("listingId", "from");

      CREATE TABLE house_rules (
        id serial PRIMARY KEY,
        "listingId" integer NOT NULL
          CONSTRAINT "FK_be87b23c4901b4f8c64545bab22" REFERENCES listings ON DELETE CASCADE,
        position integer NOT NULL,
        text varchar(200) NOT NULL
      );
      CREATE INDEX house_rules_listing ON house_rules ("listingId");

      CREATE TABLE bookings (
        id serial PRIMARY KEY,
        number varchar(40) NOT NULL UNIQUE,
        "listingId" integer NOT NULL
          CONSTRAINT "FK_e763ea743df0d8799bc4f957832" REFERENCES listings,
        "guestId" integer NOT NULL CONSTRAINT "FK_28306518087b40a95df05a43624" REFERENCES users,
        "from" date NOT NULL,
        "to" date NOT NULL,
        guests integer NOT NULL,
        status varchar(10) NOT NULL,
        "expiresAt" timestamp(3),
        currency varchar(3) NOT NULL,
        total numeric(13, 2) NOT NULL,
        "amountPaid" numeric(13, 2) NOT NULL,
        "createdAt" timestamp(3) NOT NULL,
        "createdBy" varchar,
        "updatedAt" timestamp(3) NOT NULL,
        "updatedBy" varchar
      );
      CREATE INDEX bookings_listing ON bookings ("listingId", "to");
      CREATE INDEX bookings_guest ON bookings ("guestId");

      CREATE TABLE payments (
        id serial PRIMARY KEY,
        "bookingId" integer NOT NULL
          CONSTRAINT "FK_1ead3dc5d71db0ea822706e389d" REFERENCES bookings ON DELETE CASCADE,
        kind varchar(10) NOT NULL,
        amount numeric(13, 2) NOT NULL,
        "paidAt" timestamp(3) NOT NULL
      );
      CREATE INDEX payments_booking ON payments ("bookingId");

      CREATE TABLE notes (
        id serial PRIMARY KEY,
        "hostId" integer NOT NULL CONSTRAINT "FK_327ea99f0f1c35f409953dbade4" REFERENCES users,
        "targetType" varchar(20) NOT NULL,
        "targetId" integer NOT NULL,
        text varchar(2000) NOT NULL,
        "createdAt" timestamp(3) NOT NULL,
        "createdBy" varchar,
        "updatedAt" timestamp(3) NOT NULL,
        "updatedBy" varchar
      );
      CREATE INDEX notes_host ON notes ("hostId");
      CREATE INDEX notes_target ON notes ("targetType", "targetId");

      CREATE TABLE seed_progress (
        id integer PRIMARY KEY,
        "startedAt" timestamp(3) NOT NULL,
        "stepsDone" integer NOT NULL
      );
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query(`
      DROP TABLE seed_progress, notes, payments, bookings, house_rules, rates, listing_tags, tags,
        listings, guests, users
    `);
  }
}
