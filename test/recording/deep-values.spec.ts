import { createHash } from 'node:crypto';
import { text as textOf } from 'node:stream/consumers';
import {
  Auditable,
  AuditDelivery,
  AuditExporter,
  AuditIntegrity,
  AuditReverter,
} from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';

const LIMIT = 100_000;
const inObjects = (levels, leaf) => `${'{"a":'.repeat(levels)}${leaf}${'}'.repeat(levels)}`;
const inArrays = (levels, leaf) => `${'['.repeat(levels)}${leaf}${']'.repeat(levels)}`;
const markOf = (text) =>
  `… [shortened from ${text.length} bytes, sha256 ${createHash('sha256').update(text).digest('hex')}]`;

describe.each(inEachMode(databases))('deep and wide JSON on $title', (database) => {
  // MariaDB checks its JSON type to 32 levels only, so deeper JSON is kept in a text.
  const type = database.name === 'PostgreSQL' ? 'jsonb' : 'simple-json';

  @Entity()
  @Auditable()
  class Doc {
    @PrimaryColumn('int') id;
    @Column(type, { nullable: true }) body;
    @Column('text', { nullable: true }) raw;
  }

  const transport = new InMemoryTransport();
  const app = useApplication(database, {
    entities: [Doc],
    audit: {
      maxValueLength: LIMIT,
      integrity: { keys: { a: 'k'.repeat(32) }, activeKey: 'a', sealIntervalMs: 0 },
      transports: [transport],
      contributors: [{ contribute: ({ changes, entity }) => ({ context: { changes, entity } }) }],
    },
  });
  let id = 0;
  const revert = (entry, options?) => app.nest.get(AuditReverter).revert(entry.id, options);

  /** By an SQL expression, since `JSON.stringify` cannot write what the database can take. */
  async function write(json, column = 'body') {
    await app.manager.update(Doc, id, { [column]: () => `'${json}'` });
    return (await app.newEntries())[0];
  }

  async function newDoc() {
    if (database.family === 'MySQL')
      await app.dataSource.query('ALTER TABLE doc MODIFY body longtext, MODIFY raw longtext');
    await app.manager.insert(Doc, { id: ++id });
    await app.newEntries();
  }

  it.each([inObjects, inArrays])(
    'records 10,000 levels %o as a marked text, and sees a change of the leaf',
    async (nest) => {
      await newDoc();
      const [one, two] = [nest(10_000, 1), nest(10_000, 2)];
      await write(one);
      expect(await write(one.replace('1', ' 1'))).toBeUndefined();
      expect((await write(two)).changes).toEqual({
        body: { old: one + markOf(one), new: two + markOf(two) },
      });
    },
  );

  it('records 500 levels as they are, and reverts to them', async () => {
    await newDoc();
    const json = inObjects(500, 1);
    expect(JSON.stringify((await write(json)).changes.body.new)).toBe(json);
    await revert(await write(inObjects(501, 1)));
    expect(JSON.stringify((await app.manager.findOneBy(Doc, { id })).body)).toBe(json);
  });

  it('keeps the mark of the whole on a value that is both deep and long', async () => {
    await newDoc();
    const json = inObjects(10_000, `"${'x'.repeat(LIMIT)}"`);
    const entry = await write(json);
    expect(entry.changes.body.new).toBe(json.slice(0, LIMIT) + markOf(json));
    expect((await revert(entry)).applied).toBe(true);
  });

  it.each(['body', 'raw'])(
    'masks a secret at the bottom of %s, and in the digest',
    async (column) => {
      await newDoc();
      const holding = (secret) => inObjects(10_000, `{"password":"${secret}"}`);
      await write(holding('hush-1'), column);
      const entry = await write(holding('hush-2'), column);
      const masked = holding('****') + (column === 'body' ? markOf(holding('****')) : '');
      expect(entry.changes).toEqual({ [column]: { old: masked, new: masked } });
      expect(JSON.stringify(entry)).not.toContain('hush');
    },
  );

  it('never writes the marked text back, and gives conflicts and past states that can be sent', async () => {
    await newDoc();
    const first = await write(inArrays(10_000, 1));
    const second = await write(inArrays(10_000, 2));
    expect((await revert(second)).skipped).toMatchObject([{ field: 'body', reason: 'shortened' }]);
    const { conflicts } = await revert(first).catch((error) => error);
    expect(conflicts).toMatchObject([
      { expected: first.changes.body.new, actual: second.changes.body.new },
    ]);
    const preview = await revert(first, { force: true, dryRun: true });
    expect(preview.changes[0].changes).toEqual({
      body: { old: second.changes.body.new, new: null },
    });
    expect((await app.reader.stateAt(Doc, id, app.clock.now())).unknown).toEqual(['body']);
  });

  it('records and reverts an array of 200,000 items', async () => {
    await newDoc();
    const json = `[${Array(200_000).fill(1)}]`;
    const entry = await write(json);
    expect(entry.changes.body.new).toBe(json.slice(0, LIMIT) + markOf(json));
    expect((await revert(entry)).applied).toBe(true);
  });

  it('verifies, exports and delivers such entries', async () => {
    await newDoc();
    const entry = await write(inObjects(10_000, 1));
    expect((await app.nest.get(AuditIntegrity).verify()).ok).toBe(true);
    for (const format of ['csv', 'json', 'ndjson']) {
      const stream = await app.nest
        .get(AuditExporter)
        .export(app.reader.forEntity(Doc, id), { format });
      expect(await textOf(stream)).toContain(entry.id);
    }
    await app.nest.get(AuditDelivery).flush();
    expect(transport.entries.find((each) => each.id === entry.id).changes).toEqual(entry.changes);
  });
});
