import { join } from 'node:path';
import { AuditIntegrity } from 'nestjs-audit-trail';
import { expect } from 'vitest';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { ROOT, runBinary, runInReusedProcess } from './binary.js';
import { entities as shopEntities, lettings } from './fixtures/shop.cjs';

export const FIXTURES = join(ROOT, 'test/cli/fixtures');
export const SIGNED = {
  integrity: { keys: { a: 'k'.repeat(32) }, activeKey: 'a', sealIntervalMs: 0 },
};
export const DAY = 86_400_000;

/** The shop in this process, to write and inspect with, and the binary on the same database. */
export async function openShop({ database = SQLITE, audit = {}, withLettings = false } = {}) {
  const entities = withLettings ? lettings : shopEntities;
  const app = await bootForTest(database, {
    entities,
    audit: { entities: entities.map((target) => ({ target })), ...audit },
  });
  const all = app.reader.query().allTenants();
  const products = app.manager.getRepository('Product');

  /**
   * `shop` changes how the binary's application is set up. A command gets a process of its own if
   * it has another option, or if its application misbehaves.
   */
  function run(args, { shop, ...others } = {}) {
    const SHOP = JSON.stringify({
      database: app.options,
      audit,
      now: app.clock.now(),
      withLettings,
      ...shop,
    });
    const misbehaves = shop?.habits ?? shop?.interruptAt ?? shop?.database;
    if (!misbehaves && Object.keys(others).length === 0) return runInReusedProcess(args, SHOP);

    const { module = join(FIXTURES, 'app.module.js'), env, ...options } = others;
    return runBinary(module ? [...args, '--module', module] : args, {
      env: { SHOP, ...env },
      ...options,
    });
  }

  return {
    ...app,
    all,
    products,
    integrity: app.nest.get(AuditIntegrity),
    run,
    /** What a command that succeeds prints with `--json`. */
    async json(args, options) {
      const result = await run([...args, '--json'], options);
      expect(result.code, result.stderr).toBe(0);
      return JSON.parse(result.stdout);
    },
    async addProducts(count, first = 1) {
      for (let done = 0; done < count; done += 500) {
        const length = Math.min(500, count - done);
        await products.insert(Array.from({ length }, (_, at) => ({ id: first + done + at })));
      }
    },
    travel: (days) => app.clock.set(new Date(app.clock.now().getTime() + days * DAY)),
  };
}
