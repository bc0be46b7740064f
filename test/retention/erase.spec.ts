import { createHash } from 'node:crypto';
import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { breakAt, sharedLog, signedLog } from '../integrity/signed-log.js';
import { databases } from '../support/databases.js';

@Entity()
@Auditable()
class Person {
  @PrimaryColumn('int') id;
  @Column('varchar') email;
}

const ada = { id: 'u1', type: 'user', name: 'Ada Lovelace' };
const root = { id: 'u2', name: 'Root' };
const everything = async ({ sql }) =>
  JSON.stringify([await sql('SELECT * FROM audit_entry'), await sql('SELECT * FROM audit_seal')]);

describe.each(databases)('erasure on $name', (database) => {
  /** Ada writes her own row, Root another, and then Root acts for Ada and Ada for Root. */
  async function fill(app) {
    const as = (actor, work, more) =>
      app.context.run({ actor, context: { from: `${actor.name}'s desk` }, ...more }, work);
    await as(ada, () => app.manager.insert(Person, { id: 1, email: 'ada@example.com' }), {
      tenantId: 'acme',
    });
    await as(root, () => app.manager.insert(Person, { id: 2, email: 'other@example.com' }));
    await as(ada, () => app.manager.update(Person, 2, { email: 'second@example.com' }), {
      impersonator: root,
    });
    await as(
      root,
      () => app.logger.log({ title: 'Wrote to ada@example.com', entity: { type: Person, id: 1 } }),
      { impersonator: ada },
    );
    return app;
  }

  it("removes an entity's values in every tenant, keeps the facts, and records that it did", async () => {
    const app = await fill(await signedLog(database, [Person]));
    await app.integrity.seal();
    const [first] = await app.newEntries();
    expect(await app.retention.erase({ entity: Person, id: 1 }, { dryRun: true })).toEqual({
      erased: 2,
    });
    expect(await everything(app)).toContain('ada@example.com');

    expect(
      await app.context.run({ actor: root }, () => app.retention.erase({ entity: Person, id: 1 })),
    ).toEqual({ erased: 2 });
    expect(await everything(app)).not.toContain('ada@example.com');
    expect(await everything(app)).toContain('other@example.com');
    expect(
      await app.reader.forEntity(Person, 1).allTenants().changedField('email').getMany(),
    ).toEqual([
      {
        ...first,
        changes: {},
        entityLabel: null,
        title: '[erased]',
        description: '',
        context: {},
        actor: { id: 'u1', type: 'user' },
      },
    ]);
    expect(await app.newEntries()).toMatchObject([
      {
        title: 'Erasure of the values of Person 1',
        entityId: '1',
        actor: { id: 'u2' },
        context: { entries: 2 },
      },
    ]);
    expect(await app.problems()).toEqual([]);
    expect(await app.retention.erase({ entity: Person, id: 1 })).toEqual({ erased: 0 });
  });

  it("removes an actor's details, as impersonator too, even when they ask for it themselves", async () => {
    const app = await fill(await signedLog(database, [Person]));
    expect(
      await app.context.run({ actor: ada }, () => app.retention.erase({ actorId: 'u1' })),
    ).toEqual({ erased: 3 });
    expect(await everything(app)).not.toContain('Lovelace');
    expect((await app.reader.byActor('u1').action('update').getFirst()).changes.email.new).toBe(
      'second@example.com',
    );

    expect(await app.retention.erase({ entity: Person, id: 2 })).toEqual({ erased: 2 });
    await app.integrity.seal();
    expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 6, unsealed: 0 });
  });

  it('follows a row back through its earlier keys, and spares who had those before or since', async () => {
    const app = await signedLog(database, [Person]);
    await app.manager.insert(Person, { id: 1, email: 'earlier@example.com' });
    await app.manager.delete(Person, 1);
    await app.manager.insert(Person, { id: 1, email: 'ada@example.com' });
    await app.manager.update(Person, 1, { id: 2 });
    await app.manager.update(Person, 2, { id: 3 });
    await app.manager.insert(Person, { id: 1, email: 'later@example.com' });

    expect(await app.retention.erase({ entity: Person, id: 3 })).toEqual({ erased: 3 });
    expect([...new Set((await everything(app)).match(/\w+(?=@)/g))].sort()).toEqual([
      'earlier',
      'later',
    ]);
  });

  it('does not let blanking by hand, or a borrowed proof, pass as an erasure', async () => {
    const app = await fill(await signedLog(database, [Person]));
    await app.integrity.seal();
    await app.retention.erase({ entity: Person, id: 1 });
    const [{ salts, erasure }] = await app.sql(
      'SELECT salts, erasure FROM audit_entry WHERE seq = 1',
    );
    const [, { id }] = await app.newEntries();

    const blanks =
      "changes = '{}', title = '[erased]', description = '', context = '{}', actor_name = NULL";
    for (const more of [
      '',
      ", salts = '!.!'",
      `, salts = '${salts}'`,
      `, erasure = '${erasure}'`,
    ]) {
      await app.sql(`UPDATE audit_entry SET ${blanks}${more} WHERE seq = 2`);
      expect(await app.problems()).toEqual([`edited ${id}`]);
    }
  });

  it('does not sign for a part that was blanked by hand when it erases the other', async () => {
    const app = await fill(await signedLog(database, [Person]));
    await app.integrity.seal();
    const text = database.family === 'MySQL' ? 'CHAR' : 'text';
    const [{ salts, changes }] = await app.sql(
      `SELECT salts, CAST(changes AS ${text}) AS changes FROM audit_entry WHERE seq = 1`,
    );
    const [salt, other] = salts.split('.');
    const digest = createHash('sha256')
      .update(JSON.stringify([salt, changes]))
      .digest('base64url');
    await app.sql(
      `UPDATE audit_entry SET changes = '{}', salts = '#${digest}.${other}' WHERE seq = 1`,
    );
    await app.retention.erase({ actorId: 'u1' });
    expect((await app.integrity.verify()).problems).toMatchObject([
      { kind: 'edited', detail: expect.stringMatching(/blanked/) },
    ]);
  });

  it("spares a key's earlier holder when it is rerun after an interruption", async () => {
    const app = await signedLog(database, [Person]);
    await app.manager.insert(Person, [
      { id: 1, email: 'ada@example.com' },
      { id: 2, email: 'stranger@example.com' },
    ]);
    await app.manager.delete(Person, 2);
    await app.manager.update(Person, 1, { id: 2 });
    await app.logger.access(Array(120).fill({ type: Person, id: 2 }));
    await app.manager.update(Person, 2, { id: 3 });
    breakAt(app, /^UPDATE .*audit_entry/, 110);
    await expect(app.retention.erase({ entity: Person, id: 3 })).rejects.toThrow('interrupted');
    expect(await app.retention.erase({ entity: Person, id: 3 })).toEqual({ erased: 23 });
    expect([...new Set((await everything(app)).match(/\w+(?=@)/g))]).toEqual(['stranger']);
  });

  it.runIf(database.name === 'PostgreSQL')(
    'fails, and claims nothing, where updates are silently dropped',
    async () => {
      const app = await fill(await signedLog(database, [Person]));
      await app.sql('CREATE RULE append_only AS ON UPDATE TO audit_entry DO INSTEAD NOTHING');
      await expect(app.retention.erase({ actorId: 'u1' })).rejects.toThrow(
        /the database changes no row/,
      );
      expect(await app.reader.query().group('audit-trail').count()).toBe(0);
    },
  );

  it('does not launder an entry that was edited before', async () => {
    const app = await fill(await signedLog(database, [Person]));
    await app.integrity.seal();
    await app.sql("UPDATE audit_entry SET title = 'Edited' WHERE seq = 1");
    await app.retention.erase({ entity: Person, id: 1 });
    expect(await app.problems()).toEqual([expect.stringMatching(/^edited/)]);
  });

  it('verifies for entries from before signing, whether erased then or later', async () => {
    const boot = await sharedLog(database, [Person]);
    const plain = await fill(await boot({}));
    await plain.retention.erase({ actorId: 'u1' });
    const app = await boot();
    await app.integrity.seal();
    await app.retention.erase({ entity: Person, id: 2 });
    expect(await app.integrity.verify()).toMatchObject({ ok: true, unsigned: 5 });
    await expect(plain.retention.erase({ entity: Person, id: 1 })).rejects.toThrow(
      /erased only with its keys/,
    );
  });

  it('can be interrupted and rerun, beside another erasure of the same entries', async () => {
    const app = await signedLog(database, [Person]);
    await app.manager.insert(Person, { id: 1, email: 'ada@example.com' });
    await app.context.run({ actor: ada }, () =>
      app.logger.access(Array(249).fill({ type: Person, id: 1 })),
    );
    breakAt(app, /^UPDATE .*audit_entry/, 150);
    await expect(app.retention.erase({ entity: Person, id: 1 })).rejects.toThrow('interrupted');
    expect(await app.problems()).toEqual([]);

    const [{ erased }] = await Promise.all([
      app.retention.erase({ entity: Person, id: 1 }),
      app.retention.erase({ actorId: 'u1' }),
    ]);
    expect(erased).toBe(150);
    expect(await everything(app)).not.toMatch(/ada@|Ada Love/);
    expect(await app.problems()).toEqual([]);
  });

  it.each([
    {},
    { entity: Person },
    { id: 1 },
    { entity: Person, id: null },
    { entity: Person, id: 1, actorId: 'u1' },
    { actorId: '' },
  ])('refuses the target %o', async (target) => {
    const app = await signedLog(database, [Person]);
    await expect(app.retention.erase(target)).rejects.toThrow(/AuditRetention\.erase\(\)/);
  });
});
