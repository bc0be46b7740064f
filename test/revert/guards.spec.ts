import {
  Auditable,
  AuditRetention,
  EntityListener,
  PolymorphicRelation,
  Sensitive,
} from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  ForeignKey,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootOffice, Customer, Invoice, Label, Line, signed, useOffice } from '../past/model.js';
import { databases, databasesNamed } from '../support/databases.js';
import { hasForeignKeyDecorator } from '../support/typeorm-features.js';

const reasonsIn = ({ skipped }) =>
  Object.fromEntries(skipped.map(({ field, reason }) => [field, reason]));

describe.each(databases)('what a revert will not do on $name', (database) => {
  const app = useOffice(database);
  const revertLast = async (type, id, options, on = app) =>
    on.reverts().revert((await on.last(type, id)).id, options);

  it('shows in a dry run what the real one then does, and tells no listener', async () => {
    const heard = [];
    @EntityListener({ entity: Line })
    class Listener {
      afterInsert({ entity }) {
        heard.push(entity.id);
      }
    }
    const own = await bootOffice(database, { providers: [Listener] });
    const { id, lines } = await own.invoice({ lines: [{ quantity: 4 }] });
    await own.manager.delete(Line, lines[0].id);
    await own.newEntries();
    heard.length = 0;

    const dry = await revertLast(Line, lines[0].id, { dryRun: true }, own);
    expect(dry).toMatchObject({
      applied: false,
      changes: [{ action: 'create' }, { changes: { total: { old: 0, new: 4 } } }],
    });
    expect(await own.load(Invoice, id, 'lines')).toMatchObject({ total: 0, lines: [] });
    expect([await own.newEntries(), heard]).toEqual([[], []]);

    expect(await revertLast(Line, lines[0].id, {}, own)).toEqual({ ...dry, applied: true });
    expect(await own.newEntries()).toMatchObject(dry.changes);
    expect(heard).toEqual([lines[0].id]);
  });

  it('writes nothing of a transaction if one row breaks a validation rule, forced or not', async () => {
    const { id } = await app.customer({ notes: 'one' });
    const line = await app.manager.save(Line, { quantity: 500 });
    await app.manager.transaction(async (manager) => {
      await manager.update(Line, line.id, { quantity: 5 });
      await manager.update(Customer, id, { notes: 'two' });
    });
    const { transactionId } = await app.last(Customer, id);
    for (const options of [{ force: true }, { dryRun: true }]) {
      await expect(app.reverts().revertTransaction(transactionId, options)).rejects.toThrow(
        /Line \d+ would break .* quantity must not be greater than 100/,
      );
    }
    expect(await app.load(Customer, id)).toMatchObject({ notes: 'two' });
  });

  it("fails on a unique value that is taken, and leaves the caller's transaction usable", async () => {
    const { id, name } = await app.customer();
    await app.manager.update(Customer, id, { name: `${name}!` });
    const entry = await app.last(Customer, id);
    await app.customer({ name });
    await app.manager.transaction(async (manager) => {
      await expect(app.reverts().revert(entry.id, { manager })).rejects.toThrow(
        /constraint of the database refuses the old values of Customer/,
      );
      await manager.update(Customer, id, { notes: 'goes on' });
    });
    expect(await app.load(Customer, id)).toMatchObject({ name: `${name}!`, notes: 'goes on' });
  });

  it('fails clearly where an old relation points to a deleted row, though the history reads', async () => {
    const customer = await app.customer();
    const { id } = await app.invoice({ customer });
    const then = app.tick();
    await app.manager.update(Invoice, id, { customer: null, status: 'sent' });
    await app.manager.delete(Customer, customer.id);

    expect((await app.reader.stateAt(Invoice, id, then)).values.customer).toBe(customer.id);
    await expect(revertLast(Invoice, id)).rejects.toThrow(
      `customer of Invoice ${id} would point at Customer ${customer.id}, which no longer exists`,
    );
    expect(await app.load(Invoice, id)).toMatchObject({ status: 'sent' });
  });

  it('goes without a deleted member only if forced', async () => {
    const label = await app.manager.save(Label, {});
    const { id } = await app.invoice({ labels: [label] });
    await app.manager.delete(Invoice, id);
    await app.manager.delete(Label, label.id);
    await expect(revertLast(Invoice, id)).rejects.toThrow(
      /would hold Label \d+, which no longer exists/,
    );
    expect(reasonsIn(await revertLast(Invoice, id, { force: true }))).toEqual({
      labels: 'missing',
    });
  });

  it('skips masked and shortened values, and neither writes a mask nor shows a secret', async () => {
    const { id, name } = await app.customer({
      pin: 'pin-one',
      settings: { token: 'pin-two' },
      notes: 'x'.repeat(2000),
    });
    const now = { pin: 'pin-three', settings: { token: 'pin-four' }, notes: 'short' };
    await app.manager.update(Customer, id, { ...now, name: 'renamed' });
    const first = await revertLast(Customer, id);
    expect(reasonsIn(first)).toEqual({ pin: 'masked', settings: 'masked', notes: 'shortened' });
    expect(await app.load(Customer, id)).toMatchObject({ ...now, name });

    const creation = await app.reader.forEntity(Customer, id).oldestFirst().getFirst();
    const conflict = await app
      .reverts()
      .revert(creation.id)
      .catch((thrown) => thrown);
    expect(conflict.fields).toEqual(['pin', 'notes', 'settings']);
    const second = await app.reverts().revert(creation.id, { force: true });
    const third = await revertLast(Customer, id);
    expect(reasonsIn(third)).toEqual({ pin: 'masked', settings: 'masked', visits: 'unrecorded' });
    expect(await app.load(Customer, id)).toMatchObject({ name, pin: null, settings: null });
    const entries = await app.reader.forEntity(Customer, id).getMany();
    expect(
      JSON.stringify([first, second, third, conflict, conflict.message, entries]),
    ).not.toContain('pin-');
  });

  it('skips erased fields, and brings no erased row back', async () => {
    const { id } = await app.customer({ notes: 'one' });
    await app.manager.update(Customer, id, { notes: 'two' });
    const update = await app.last(Customer, id);
    const erase = () => app.nest.get(AuditRetention).erase({ entity: Customer, id });
    await erase();
    expect(await app.reverts().revert(update.id)).toMatchObject({
      applied: false,
      skipped: [{ field: 'notes', reason: 'erased' }],
    });

    await app.manager.delete(Customer, id);
    const deletion = await app.last(Customer, id);
    await erase();
    expect(reasonsIn(await app.reverts().revert(deletion.id))).toMatchObject({ name: 'erased' });
    expect(await app.load(Customer, id)).toBeNull();
  });

  it('reports a column that was dropped since, and leaves an added one alone', async () => {
    const noteWith = (column) => {
      @Entity('note')
      @Auditable({ name: 'Note' })
      class Note {
        @PrimaryGeneratedColumn() id;
        @Column('varchar') title;
      }
      Column(column === 'added' ? 'int' : 'varchar', { nullable: true })(Note.prototype, column);
      return Note;
    };
    const old = await bootOffice(database, { entities: [noteWith('dropped')] });
    const { id } = await old.manager.save('note', { title: 'one', dropped: 'a' });
    const then = old.tick();
    await old.manager.update('note', id, { title: 'two', dropped: 'b' });
    const entry = await old.last('Note', id);
    await old.dataSource.query('ALTER TABLE note DROP COLUMN dropped');
    await old.dataSource.query('ALTER TABLE note ADD COLUMN added int DEFAULT 5');

    const same = { create: async () => ({ options: old.options, drop: async () => undefined }) };
    const next = await bootOffice(same, {
      entities: [noteWith('added')],
      typeorm: { synchronize: false },
    });
    expect(await next.reader.stateAt('Note', id, then)).toEqual({
      values: { id, title: 'one' },
      unknown: ['added'],
    });
    expect(reasonsIn(await next.reverts().revert(entry.id))).toEqual({ dropped: 'dropped' });
    expect(await next.load('note', id)).toEqual({ id, title: 'one', added: 5 });
  });

  it('refuses an entry whose signature fails', async () => {
    const own = await bootOffice(database, { audit: signed });
    const { id } = await own.customer({ notes: 'one' });
    const then = own.tick();
    await own.manager.update(Customer, id, { notes: 'two' });
    const entry = await own.last(Customer, id);
    expect((await own.reverts().revert(entry.id, { dryRun: true })).changes).toHaveLength(1);

    await own.dataSource.query(
      `UPDATE audit_entry SET changes = '{"notes":{"old":"forged","new":"two"}}' WHERE id = '${entry.id}'`,
    );
    await expect(own.reverts().revert(entry.id, { force: true })).rejects.toThrow(/signature/);
    await expect(own.reverts().revertTransaction(entry.transactionId)).rejects.toThrow(/signature/);
    await expect(own.reverts().restoreTo(Customer, id, then)).rejects.toThrow(/signature/);
  });

  it("does not find another tenant's entries", async () => {
    const { id } = await app.inTenant('a', () => app.customer());
    const then = app.tick();
    const entry = await app.last(Customer, id);
    const notFound = { reason: 'not_found' };
    await app.inTenant('b', async () => {
      await expect(app.reverts().revert(entry.id)).rejects.toMatchObject(notFound);
      await expect(app.reverts().revertTransaction(entry.transactionId)).rejects.toMatchObject(
        notFound,
      );
      await expect(app.reverts().restoreTo(Customer, id, then)).rejects.toMatchObject(notFound);
    });
    expect((await app.inTenant('a', () => app.reverts().revert(entry.id))).applied).toBe(true);
  });

  it('refuses to run unrecorded, and refuses what is no write or no option', async () => {
    const { id } = await app.customer();
    const entry = await app.last(Customer, id);
    await expect(app.context.withoutAuditing(() => app.reverts().revert(entry.id))).rejects.toThrow(
      /inside withoutAuditing/,
    );
    await expect(app.reverts().revert(entry.id, { dry: true })).rejects.toThrow(
      /has no option "dry"/,
    );
    await expect(app.reverts().revert(undefined)).rejects.toThrow(/no entry undefined/);
    await app.logger.log({ title: 'Exported' });
    await expect(app.reverts().revert((await app.reader.query().getFirst()).id)).rejects.toThrow(
      /changes no row/,
    );

    const off = await bootOffice(database, { audit: { enabled: false } });
    await expect(off.reverts().revert(entry.id)).rejects.toThrow(/enabled: false/);
  });

  it('refuses a row without its required secret, a move in a tree, and an unrecorded action', async () => {
    @Entity()
    @Auditable()
    class Account {
      @PrimaryGeneratedColumn() id;
      @Column('varchar') @Sensitive() pin;
    }
    @Entity()
    @Auditable({ actions: ['create'] })
    class Visit {
      @PrimaryGeneratedColumn() id;
      @Column('int') n;
    }
    @Entity()
    @Auditable()
    @Tree('materialized-path')
    class Folder {
      @PrimaryGeneratedColumn() id;
      @Column('varchar') name;
      @TreeParent() parent;
      @TreeChildren() children;
    }
    const own = await bootOffice(database, { entities: [Account, Visit, Folder] });
    await own.manager.remove(Account, await own.manager.save(Account, { pin: '1' }));
    await expect(revertLast(Account, 1, {}, own)).rejects.toThrow(
      /without pin, which is required, and masked/,
    );
    await own.manager.save(Visit, { n: 1 });
    await expect(revertLast(Visit, 1, {}, own)).rejects.toThrow(/"delete", which is not recorded/);
    await own.manager.save(Folder, { name: 'one' });
    await expect(revertLast(Folder, 1, {}, own)).rejects.toThrow(/materialized-path tree/);
    await own.manager.update(Folder, 1, { name: 'two' });
    expect((await revertLast(Folder, 1, {}, own)).applied).toBe(true);
  });

  it('reports a field that it cannot restore, as its change went unrecorded', async () => {
    const { id } = await app.customer({ notes: 'one' });
    const then = app.tick();
    await app.context.withoutAuditing(() => app.manager.update(Customer, id, { notes: 'two' }));
    expect(reasonsIn(await app.reverts().restoreTo(Customer, id, then))).toEqual({
      notes: 'unrecorded',
    });
  });

  it('deletes no row that a polymorphic relation has come to point at, unless forced', async () => {
    @Entity()
    @Auditable()
    class Post {
      @PrimaryGeneratedColumn() id;
      @Column('int') n;
    }
    @Entity()
    class Remark {
      @PrimaryGeneratedColumn() id;
      @Column('varchar') aboutType;
      @Column('int') aboutId;
      @PolymorphicRelation({
        typeProperty: 'aboutType',
        idProperty: 'aboutId',
        targets: () => [Post],
      })
      about;
    }
    const own = await bootOffice(database, { entities: [Post, Remark] });
    const { id } = await own.manager.save(Post, { n: 1 });
    await own.manager.insert(Remark, { aboutType: 'Post', aboutId: id });
    await expect(revertLast(Post, id, {}, own)).rejects.toMatchObject({ fields: ['Remark.about'] });
    expect(await own.manager.count(Remark)).toBe(1);
    await revertLast(Post, id, { force: true }, own);
    expect(await own.manager.count(Remark)).toBe(0);
  });
});

describe.each(databasesNamed('SQLite', 'PostgreSQL'))(
  'deferred constraints on $name',
  (database) => {
    it.runIf(hasForeignKeyDecorator)(
      'let a circle of required keys come back, and go again',
      async () => {
        @Entity()
        @Auditable()
        class Twin {
          @PrimaryColumn('int') id;
          @Column('int')
          @ForeignKey(() => Twin, { onDelete: 'CASCADE', deferrable: 'INITIALLY DEFERRED' })
          other;
        }
        const app = await bootOffice(database, { entities: [Twin] });
        const revertLast = async (options) =>
          app.reverts().revertTransaction((await app.last(Twin)).transactionId, options);
        await app.manager.insert(Twin, [
          { id: 1, other: 2 },
          { id: 2, other: 1 },
        ]);
        await app.manager.delete(Twin, 1);

        expect((await revertLast({ dryRun: true })).changes).toHaveLength(2);
        await revertLast();
        expect(await app.manager.count(Twin)).toBe(2);
        await revertLast();
        expect(await app.manager.count(Twin)).toBe(0);
      },
    );
  },
);
