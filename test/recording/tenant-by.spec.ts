import {
  Auditable,
  AuditIgnore,
  AuditIntegrity,
  AuditReverter,
  Sensitive,
} from 'nestjs-audit-trail';
import { Column, Entity, JoinTable, ManyToMany, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, inEachMode, SQLITE } from '../support/databases.js';

@Entity()
class Organisation {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { nullable: true }) @Sensitive() code;
}

@Entity()
@Auditable({ tenantBy: 'organisation' })
class Project {
  @PrimaryGeneratedColumn() id;
  @Column('int', { default: 0 }) size;
  @ManyToOne(() => Organisation, { onDelete: 'CASCADE' }) organisation;
  @ManyToMany(() => Organisation) @JoinTable() partners;
}

@Entity()
@Auditable({ tenantBy: 'owner' })
class Invoice {
  @PrimaryGeneratedColumn() id;
  @Column('int', { default: 0 }) total;
  @Column('varchar', { nullable: true }) @AuditIgnore() owner;
}

describe.each(inEachMode(databases))('tenantBy on $title', (database) => {
  const app = useApplication(database, { entities: [Organisation, Project, Invoice] });
  const asStaff = (work) => app.context.run({ tenantId: 'staff' }, work);
  const newTenants = async () =>
    (await app.newEntries()).map(({ action, tenantId }) => `${action} ${tenantId}`);

  it("gives each entry its row's tenant, whoever writes and however", async () => {
    const { manager, reader, context } = app;
    const [one, two] = await manager.save(Organisation, [{}, {}]);
    const [project] = await manager.save(Project, [
      { organisation: one },
      { organisation: two },
      {},
    ]);
    await asStaff(async () => {
      await manager.createQueryBuilder().update(Project).set({ size: 1 }).execute();
      await manager.createQueryBuilder().relation(Project, 'partners').of(project).add(two);
      await manager.delete(Organisation, one.id);
    });
    expect((await newTenants()).sort()).toEqual([
      ...['create 1', 'create 2', 'create null', 'delete 1'],
      ...['update 1', 'update 1', 'update 2', 'update null'],
    ]);
    expect(await context.run({ tenantId: '1' }, () => reader.query().count())).toBe(4);
    expect(await asStaff(() => reader.query().count())).toBe(0);
  });

  it('follows a row to another tenant, by an ignored column too', async () => {
    const { manager } = app;
    const { id } = await manager.save(Invoice, { owner: 'north' });
    await manager.update(Invoice, id, { owner: 'south', total: 1 });
    await manager.update(Invoice, id, { owner: null, total: 2 });
    expect(await newTenants()).toEqual(['create north', 'update south', 'update south']);
  });

  it('shows a row that has moved to each tenant only as it was theirs, and lets none revert the other', async () => {
    const { manager, reader, context, clock } = app;
    const [one, two] = await manager.save(Organisation, [{}, {}]);
    const { id } = await manager.save(Project, { organisation: one });
    await manager.update(Project, id, { size: 1 });
    const before = clock.now();
    clock.advance(1000);
    await manager.update(Project, id, { organisation: two });
    await manager.update(Project, id, { size: 2 });
    const [, resized] = await app.newEntries();

    const as = ({ id: tenantId }, work) => context.run({ tenantId: String(tenantId) }, work);
    const sizes = (tenant) =>
      as(tenant, async () => [
        (await reader.stateAt(Project, id, before))?.values.size,
        (await reader.stateAt(Project, id, clock.now()))?.values.size,
      ]);
    expect([await sizes(one), await sizes(two)]).toEqual([
      [1, undefined],
      [undefined, 2],
    ]);
    const revert = () => app.nest.get(AuditReverter).revert(resized.id, { force: true });
    expect(await as(one, revert)).toMatchObject({ applied: false, changes: [] });
    expect(await manager.findOneBy(Project, { id })).toMatchObject({ size: 2 });
  });

  it('holds for an event about a row that is gone', async () => {
    const { id } = await app.manager.save(Invoice, { owner: 'north' });
    await app.manager.delete(Invoice, id);
    await app.newEntries();
    await app.logger.log({ title: 'Refunded', entity: { type: Invoice, id } });
    expect(await newTenants()).toEqual(['log north']);
  });

  it('holds for reads, events and what a reconciliation finds', async () => {
    const { manager, logger } = app;
    const invoice = await app.context.withoutAuditing(() =>
      manager.save(manager.create(Invoice, { owner: 'north' })),
    );
    await asStaff(async () => {
      await logger.access([invoice, { type: Invoice, id: { id: invoice.id, owner: 'a DTO' } }]);
      await logger.log({ title: 'Sent', entity: { type: Invoice, id: invoice.id } });
      await logger.log({ title: 'Not found', entity: { type: Invoice, id: 999 } });
    });
    await app.nest.get(AuditIntegrity).reconcile({ entity: Invoice, record: true });
    expect(await newTenants()).toEqual([
      'access north',
      'access north',
      'log north',
      'log staff',
      'create north',
    ]);
  });
});

it.each([
  [Project, 'organisation.name', /"tenantBy" names "organisation.name", which is not one column/],
  [Project, 'partners', /which is not one column of its own table. It has id, size/],
  [Organisation, 'code', /"tenantBy" names "code", which is masked/],
])('fails the boot where tenantBy cannot work (%#)', async (target, tenantBy, cause) => {
  const setup = { entities: [Organisation, Project], audit: { entities: [{ target, tenantBy }] } };
  await expect(bootForTest(SQLITE, setup)).rejects.toThrow(cause);
});
