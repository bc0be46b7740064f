import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { COPIED_COLUMNS, keys, NEW_ID, sharedLog, signedLog, signing } from './signed-log.js';

const copy = (id, signature) =>
  `INSERT INTO audit_entry (id, signature, ${COPIED_COLUMNS}) SELECT '${NEW_ID}', ${signature}, ${COPIED_COLUMNS} FROM audit_entry WHERE id = '${id}'`;

describe.each(databases)('tampering on $name', (database) => {
  /** Seal 1 marks the start; seals 2, 3 and 4 hold two entries each. */
  async function sealedLog() {
    const app = await signedLog(database);
    const ids = [];
    for (let seal = 0; seal < 3; seal++) {
      ids.push(...(await app.write(2)));
      await app.integrity.seal();
    }
    return { app, ids };
  }

  it.each([
    [
      'an edit',
      ([id]) => [`UPDATE audit_entry SET actor_id = '7' WHERE id = '${id}'`],
      ([id]) => [`edited ${id}`],
    ],
    [
      'a deletion',
      (ids) => [`DELETE FROM audit_entry WHERE id = '${ids[2]}'`],
      (ids) => [`deleted ${ids[2]}`],
    ],
    [
      'the deletion of the newest entry',
      (ids) => [`DELETE FROM audit_entry WHERE id = '${ids[5]}'`],
      (ids) => [`deleted ${ids[5]}`],
    ],
    ['a forgery', ([id]) => [copy(id, `'${'A'.repeat(43)}'`)], () => [`forged ${NEW_ID}`]],
    ['a copy', ([id]) => [copy(id, 'signature')], () => [`copied ${NEW_ID}`]],
    ['an unsigned forgery', ([id]) => [copy(id, 'NULL')], () => [`signature_stripped ${NEW_ID}`]],
    [
      'a stripped signature',
      ([id]) => [`UPDATE audit_entry SET signature = NULL, key_id = NULL WHERE id = '${id}'`],
      ([id]) => [`signature_stripped ${id}`],
    ],
    [
      'a move to the end',
      () => ['UPDATE audit_entry SET seq = 99 WHERE seq = 1'],
      ([id]) => [`reordered ${id}`],
    ],
    [
      'a swap',
      () => [
        'UPDATE audit_entry SET seq = 99 WHERE seq = 1',
        'UPDATE audit_entry SET seq = 1 WHERE seq = 2',
        'UPDATE audit_entry SET seq = 2 WHERE seq = 99',
      ],
      ([a, b]) => [b, a, a, b].map((id) => `reordered ${id}`),
    ],
    [
      'an altered seal',
      () => ["UPDATE audit_seal SET summary = REPLACE(summary, '5..6', '5') WHERE number = 4"],
      () => ['seal_altered'],
    ],
    [
      "an altered list of a seal's entries",
      () => ["UPDATE audit_seal SET members = '[]' WHERE number = 3"],
      () => ['seal_altered'],
    ],
    [
      'a seal without its signature',
      () => ['UPDATE audit_seal SET signature = NULL, key_id = NULL WHERE number = 4'],
      () => ['seal_altered'],
    ],
    [
      'a seal that is gone with its entries',
      () => [
        'DELETE FROM audit_seal WHERE number = 3',
        'DELETE FROM audit_entry WHERE seq IN (3, 4)',
      ],
      () => ['seal_missing'],
    ],
    [
      'the oldest seals gone with their entries',
      () => ['DELETE FROM audit_seal WHERE number < 3', 'DELETE FROM audit_entry WHERE seq < 3'],
      () => ['seal_missing'],
    ],
    ['all seals gone', () => ['DELETE FROM audit_seal'], () => ['seal_missing']],
  ])('names %s, also after the next sealing', async (_, statements, expected) => {
    const { app, ids } = await sealedLog();
    expect(await app.integrity.verify()).toMatchObject({
      ok: true,
      checked: 6,
      unsealed: 0,
      unsigned: 0,
      problems: [],
    });
    for (const statement of statements(ids)) await app.sql(statement);

    expect(await app.problems()).toEqual(expected(ids));
    await app.integrity.seal();
    expect(await app.problems()).toEqual(expect.arrayContaining(expected(ids)));
    expect((await app.integrity.verify()).ok).toBe(false);
  });

  it('names an edit to an entry that is not sealed yet, and does not seal it', async () => {
    const app = await signedLog(database);
    const [id] = await app.write(2);
    await app.sql(`UPDATE audit_entry SET title = 'Nothing happened' WHERE id = '${id}'`);
    expect(await app.integrity.seal()).toEqual({ sealed: 1 });
    expect(await app.problems()).toEqual([`forged ${id}`]);
  });

  it.runIf(database.family !== 'MySQL')(
    'names a change that hides an entry from filters while it reads the same',
    async () => {
      const { app, ids } = await sealedLog();
      const hidings = {
        SQLite: [
          'entity_id = CAST(entity_id AS BLOB)',
          'transaction_id = CAST(transaction_id AS BLOB)',
        ],
        PostgreSQL: [
          "occurred_at = CAST(to_char(occurred_at, 'YYYY-MM-DD HH24:MI:SS.MSOF') || ' BC' AS timestamptz)",
        ],
      }[database.name];
      for (const [at, hiding] of hidings.entries())
        await app.sql(`UPDATE audit_entry SET ${hiding} WHERE seq = ${at + 1}`);
      expect(await app.problems()).toEqual(hidings.map((_, at) => `edited ${ids[at]}`));
    },
  );

  it('catches the newest seals cut off with their entries, by the expected head alone', async () => {
    const { app } = await sealedLog();
    const { head } = await app.integrity.verify();
    await app.write(1);
    await app.integrity.seal();
    expect(await app.problems({ expectedHead: head })).toEqual([]);

    await app.sql('DELETE FROM audit_seal WHERE number >= 4');
    await app.sql('DELETE FROM audit_entry WHERE seq >= 5');
    expect(await app.problems()).toEqual([]);
    expect(await app.problems({ expectedHead: head })).toEqual(['head_mismatch']);

    await app.write(1);
    await app.integrity.seal();
    expect(await app.problems({ expectedHead: head })).toEqual(['head_mismatch']);
    await expect(app.integrity.verify({ expectedHead: 'latest' })).rejects.toThrow(
      /"expectedHead" must be/,
    );
  });

  it('verifies across a rotation of key and algorithm, and names a key that has been dropped', async () => {
    const boot = await sharedLog(database);
    const old = await boot();
    const [id] = await old.write(1);
    await old.integrity.seal();

    const rotated = await boot({
      integrity: { ...signing, keys, activeKey: 'k2', algorithm: 'sha512' },
    });
    await rotated.write(1);
    await rotated.integrity.seal();
    expect(await rotated.integrity.verify()).toMatchObject({ ok: true, checked: 2, unsealed: 0 });
    await old.write(1);
    await expect(old.integrity.seal()).rejects.toThrow(/signed with the key "k2"/);

    const forgetful = await boot({
      integrity: { ...signing, keys: { k2: keys.k2 }, activeKey: 'k2' },
    });
    expect(await forgetful.problems()).toContain(`unknown_key ${id}`);
    const wrong = await boot({ integrity: { ...signing, keys: { k1: keys.k2, k2: keys.k1 } } });
    expect(await wrong.problems()).toEqual(
      expect.arrayContaining(['seal_altered', `forged ${id}`]),
    );
  });

  describe('with entries from before signing', () => {
    async function upgraded() {
      const boot = await sharedLog(database);
      const plain = await boot({});
      const early = await plain.write(3);
      await plain.sql(`DELETE FROM audit_entry WHERE id = '${early[1]}'`);
      const app = await boot();
      return { app, early, signed: await app.write(1) };
    }

    it('reports them as such, and protects them once they are sealed', async () => {
      const { app, early } = await upgraded();
      expect(await app.integrity.verify()).toMatchObject({
        ok: true,
        checked: 3,
        unsigned: 2,
        unsealed: 3,
      });
      await app.integrity.seal();
      expect(await app.integrity.verify()).toMatchObject({
        ok: true,
        checked: 3,
        unsigned: 2,
        unsealed: 0,
      });

      await app.sql(`UPDATE audit_entry SET title = 'Other' WHERE id = '${early[0]}'`);
      await app.sql(`DELETE FROM audit_entry WHERE id = '${early[2]}'`);
      expect(await app.problems()).toEqual([`edited ${early[0]}`, `deleted ${early[2]}`]);
    });

    it('lets no later entry pass as one of them', async () => {
      const { app, signed } = await upgraded();
      await app.sql(
        `UPDATE audit_entry SET signature = NULL, key_id = NULL WHERE id = '${signed[0]}'`,
      );
      expect(await app.problems()).toEqual([`signature_stripped ${signed[0]}`]);

      await app.integrity.seal();
      await app.sql(`UPDATE audit_entry SET seq = 2 WHERE id = '${signed[0]}'`);
      await app.integrity.seal();
      expect(await app.problems()).toEqual([`signature_stripped ${signed[0]}`]);
    });
  });
});
