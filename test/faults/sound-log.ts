import { AuditIntegrity } from 'nestjs-audit-trail';
import { expect } from 'vitest';
import { manyToMany, readTables } from '../replay/model.js';
import { replay } from '../replay/replay.js';

export async function expectLogToGiveTables({ reader, dataSource }) {
  let entries, tables;
  // The server may still be at a commit whose sender is gone.
  do {
    entries = await reader.query().oldestFirst().getMany();
    tables = await readTables(dataSource);
  } while ((await reader.query().count()) !== entries.length);
  expect(replay(entries, manyToMany)).toEqual(tables);
  return entries;
}

/** Replaying the log gives the tables, and it verifies before and after a last sealing. */
export async function expectSoundLog(app) {
  const entries = await expectLogToGiveTables(app);
  const integrity = app.nest.get(AuditIntegrity);
  const sound = { ok: true, problems: [], checked: entries.length, unsigned: 0 };
  const { unsealed, ...found } = await integrity.verify();
  expect(found).toMatchObject(sound);
  await integrity.seal();
  expect(await integrity.verify()).toMatchObject({ ...sound, unsealed: 0 });
  return { entries, sealedInBackground: entries.length - unsealed };
}
