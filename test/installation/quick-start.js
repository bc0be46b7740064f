import { readFileSync } from 'node:fs';

/**
 * The README's quick start as source files. It gets only what the README leaves to the reader:
 * imports and columns. Each result that the README shows in a comment becomes an assertion.
 */
export function quickStartSources() {
  const readme = readFileSync(new URL('../../README.md', import.meta.url), 'utf8');
  const [, section] = find(readme, /^## Add it to your application$([^]*?)^## /m);
  const [, setUp, reading] = find(section, /```ts\n([^]*?)```[^]*?```ts\n([^]*?)```/);
  const [, module, entity] = find(setUp, /^([^]*?)(@Entity[^]*)\{\}\s*$/);
  const shown = /^(.+); \/\/ (.+)$/gm;
  find(reading, shown);

  return {
    'app.module.ts': `
      import { Module } from '@nestjs/common';
      import { TypeOrmModule } from '@nestjs/typeorm';
      import { AuditTrailModule } from 'nestjs-audit-trail';
      import { database } from './database.js';
      ${module}`,
    'product.ts': `
      import { Auditable } from 'nestjs-audit-trail';
      import { Column, Entity, PrimaryColumn } from 'typeorm';
      ${entity} {
        @PrimaryColumn() id: number;
        @Column('decimal', { precision: 8, scale: 2 }) price: string;
      }`,
    'reading.ts': `
      import assert from 'node:assert/strict';
      import { AuditReader } from 'nestjs-audit-trail';
      import { Product } from './product.js';
      export async function readAsTheReadmeDoes(reader: AuditReader) {
        ${reading.replace(shown, 'assert.deepEqual($1, $2);')}
      }`,
  };
}

function find(text, pattern) {
  const match = text.match(pattern);
  if (!match) throw new Error(`The README's quick start has nothing like ${pattern}.`);
  return match;
}
