import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { Product } from '../support/shop.js';
import { NEW_ID, sharedLog } from './signed-log.js';

/** Another value that the column takes, near the stored one. Nothing, if there is none. */
function mutated(column, value, { at, letter, empties }) {
  if (value !== null && empties && column.isNullable && !column.isPrimary) return null;
  if (/int/.test(column.type)) return Number(value) + (at % 2 ? 1000 + at : -1000 - at);
  if (column.name === 'occurred_at')
    return new Date(new Date(value).getTime() + 1 + at).toISOString();
  if (/(^|^transaction_)id$/.test(column.name)) return NEW_ID;
  if (['changes', 'context', 'inexact_fields'].includes(column.name))
    return value === null ? '{}' : value.replace('{', value === '{}' ? '{"a":1' : '{"a":1,');
  const text = value ?? '';
  const place = at % (text.length + 1);
  return text.slice(0, place) + (text[place] === letter ? '~' : letter) + text.slice(place + 1);
}

describe.each(databases)('a sealed log on $name', (database) => {
  it('fails verification after any change to any cell, and passes once that is undone', async () => {
    const boot = await sharedLog(database);
    await (await boot({})).write(1);
    const app = await boot();
    const scope = {
      actor: { id: '1', type: 'user', name: 'Ada' },
      impersonator: { id: '2', name: 'Root' },
      tenantId: 't',
      context: { token: 'x' },
    };
    for (const sku of ['kept', 'erased'])
      await app.context.run(scope, () => app.manager.save(Product, { sku }));
    await app.retention.erase({ entity: Product, id: 2 });
    await app.integrity.seal();

    const runner = app.dataSource.createQueryRunner();
    const cells = [];
    for (const [table, key] of [
      ['audit_entry', 'seq'],
      ['audit_seal', 'number'],
    ]) {
      const { columns } = await runner.getTable(table);
      for (const row of await runner.query(`SELECT ${key} AS place FROM ${table}`)) {
        cells.push(...columns.map((column) => ({ table, key, place: Number(row.place), column })));
      }
    }
    await runner.release();

    const { driver } = app.dataSource;
    const asText = {
      PostgreSQL: (name) => `to_json(${name}) #>> '{}'`,
      MySQL: (name) => `CAST(${name} AS CHAR)`,
      SQLite: (name) => name,
    }[database.family];
    const inZone = (name, value) =>
      name === 'occurred_at' && database.family === 'MySQL'
        ? value.replace('T', ' ').replace('Z', '')
        : value;
    const change = fc.record({
      at: fc.nat(400),
      letter: fc.constantFrom('a', 'A', '0', ' ', '#', '!', '.'),
      empties: fc.boolean(),
    });

    for (const { table, key, place, column } of cells) {
      const { name } = column;
      const set = (value, where) =>
        app.dataSource.query(
          `UPDATE ${table} SET ${name} = ${driver.createParameter('v', 0)} WHERE ${key} = ${where}`,
          [value],
        );
      const [{ cell: stored }] = await app.sql(
        `SELECT ${asText(name)} AS cell FROM ${table} WHERE ${key} = ${place}`,
      );
      const readable =
        name === 'occurred_at' && database.family === 'MySQL' ? `${stored}Z` : stored;

      const property = fc.asyncProperty(change, async (how) => {
        const value = mutated(column, readable, how);
        await set(inZone(name, value), place);
        const { ok } = await app.integrity.verify();
        await set(stored, name === key ? value : place);
        expect(ok, `${table} ${place}: ${name} = ${value}`).toBe(false);
      });
      await fc.assert(property, {
        seed: 20_261_221 + cells.length * place + name.length,
        numRuns: 3,
        includeErrorInReport: true,
      });
    }
    expect(cells.length).toBeGreaterThan(120);
    expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 4 });
  });
});
