import { Auditable, AuditCondition, AuditIgnore, Sensitive } from 'nestjs-audit-trail';
import { ChildEntity, Column, Entity, PrimaryGeneratedColumn, TableInheritance } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { created } from '../support/shop.js';

const text = { type: 'varchar', default: 'x' };

@Auditable({ name: 'Base', label: 'base', level: 'warning', sensitiveProperties: ['code'] })
@AuditCondition(({ entity }) => entity.cache !== 'skip')
abstract class Paper {
  @PrimaryGeneratedColumn() id;
  @Column(text) code;
  @Column(text) @Sensitive() signature;
  @Column(text) @AuditIgnore() cache;
}

@Entity()
class Letter extends Paper {}

@Entity()
@Auditable({ level: 'critical', sensitiveProperties: ['sum'] })
class Cheque extends Paper {
  @Column(text) sum;
  @Sensitive({ mask: '[signed]' }) signature;
}

@Entity()
@Auditable({ enabled: false })
class Draft extends Paper {}

@Entity()
@Auditable({ enabled: true })
class FinalDraft extends Draft {}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
@Auditable()
class Payment {
  @PrimaryGeneratedColumn() id;
}

@ChildEntity()
class CardPayment extends Payment {
  @Column(text) @Sensitive() number;
}

@ChildEntity()
class CashPayment extends Payment {}

describe('inheritance', () => {
  const app = useApplication(SQLITE, {
    entities: [Letter, Cheque, Draft, FinalDraft, Payment, CardPayment, CashPayment],
  });

  async function entriesOf(type, values) {
    await app.manager.save(app.manager.create(type, values));
    return app.newEntries();
  }

  it('passes on options and marks, but neither the name nor the label', async () => {
    const [entry] = await entriesOf(Letter);
    expect(entry).toMatchObject({ entityType: 'Letter', title: 'Created Letter 1' });
    expect(entry.level).toBe('warning');
    expect(entry.changes).toEqual(created({ id: 1, code: '****', signature: '****' }));
  });

  it('passes on conditions', async () => {
    expect(await entriesOf(Letter, { cache: 'skip' })).toEqual([]);
  });

  it('lets a subclass replace an option or a mask, and adds up the lists', async () => {
    const [{ level, changes }] = await entriesOf(Cheque);
    expect(level).toBe('critical');
    expect(changes).toEqual(created({ id: 1, code: '****', sum: '****', signature: '[signed]' }));
  });

  it('lets a subclass switch recording off, and a further one switch it on', async () => {
    expect(await entriesOf(Draft)).toEqual([]);
    expect(await entriesOf(FinalDraft)).toMatchObject([{ entityType: 'FinalDraft' }]);
  });

  it("keeps a child's secret masked in every row of a shared table", async () => {
    const entries = [...(await entriesOf(CardPayment)), ...(await entriesOf(CashPayment))];
    expect(entries.map(({ entityType, changes }) => [entityType, changes.number.new])).toEqual([
      ['CardPayment', '****'],
      ['CashPayment', '****'],
    ]);
  });

  it('finds the entries of children under their parent, and not under a sibling', async () => {
    const [{ entityId }] = await entriesOf(CardPayment);
    expect(await app.reader.forEntity(Payment, entityId).count()).toBe(1);
    expect(await app.reader.forEntity(CashPayment, entityId).count()).toBe(0);
  });
});
