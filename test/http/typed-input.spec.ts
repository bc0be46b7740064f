import { Auditable, AuditRetention } from 'nestjs-audit-trail';
import { Column, Entity, ManyToOne, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';
import { as, platforms, Seat, serving } from './server.js';

const HOST = '01a29952-c33d-75fb-a936-d408c6f07f2d';

@Entity()
@Auditable()
class Host {
  @PrimaryColumn('uuid') id;
  @Column('varchar') name;
}

@Entity('holiday_homes')
@Auditable({ formerNames: ['Cottage'] })
class HolidayHome {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar') name;
  @Column('int', { name: 'nightly_rate', default: 0 }) price;
  @Column('uuid', { nullable: true }) hostId;
  @ManyToOne(() => Host) host;
}

@Entity()
@Auditable()
class Code {
  @PrimaryColumn('varchar', { length: 20 }) id;
  @Column('varchar') owner;
}

describe.each(inEachMode(databases))('what people type, on $name', (database) => {
  const entities = [Host, HolidayHome, Code, Seat];
  const app = useApplication(database, serving(platforms[0], { entities }));
  const get = (path) => as(app, 'reader').get(`/audit/${path}`);
  const ids = ['007', '7', ' a', 'a', 'x+y'];
  let entries;

  beforeAll(async () => {
    const { manager, context, logger } = app;
    await manager.insert(Host, { id: HOST, name: 'Zoë' });
    await manager.insert(HolidayHome, { name: 'Lighthouse' });
    await context.run({ actor: { id: '7' } }, () => manager.update(HolidayHome, 1, { price: 90 }));
    await context.run({ actor: { id: 'bo+work@example.com' } }, () =>
      manager.update(HolidayHome, 1, { hostId: HOST }),
    );
    await manager.insert(Seat, { zone: 'A', row: 2, holder: 'Ada' });
    for (const id of ids) await manager.insert(Code, { id, owner: 'Ada' });
    await logger.log({ title: 'Old' });
    await app.newEntries();
    await app.unrecorded(
      "UPDATE audit_entry SET entity_type = 'Retired', entity_id = '3', changed_fields = ',fax,' WHERE title = 'Old'",
    );
    entries = await app.reader.query().oldestFirst().getMany();
  });

  it('is understood in lists, counts and files', async () => {
    const home = [1, 2, 3];
    const cases = {
      'entityType=HOLIDAYHOME': home,
      'entityType=holiday%20home%20': home,
      'entityType=holiday_homes': home,
      'entityType=cottage': home,
      'entityType=Retired&entityId=003&changedField=fax': [10],
      'entityType=HolidayHome&entityId=%EF%BB%BF001%0D': home,
      'entityType=HolidayHome&entityId=1.0': home,
      'entityType=HolidayHome&entityId=2': [],
      [`entityType=Host&entityId=${HOST.toUpperCase()}%20`]: [0],
      'entityType=Seat&entityId={ "zone": "A ", "row": "02" }': [4],
      'entityType=Code&entityId=007': [5],
      "entityType=Code&entityId='007": [5],
      'entityType=Code&entityId=7%0D': [6],
      'entityType=Code&entityId=%20a': [7],
      'entityType=Code&entityId=%20a%0D': [7],
      'entityType=Code&entityId=%20%20a%0D': [8],
      'entityType=Code&entityId=x+y': [9],
      'actorId=%20007': [2],
      'actorId=Bo+work@example.com': [3],
      'action=Update, soft-delete': [2, 3],
      'action=update&changedField=nightly_rate': [2],
      'action=update&entityType=HolidayHome&changedField=Price,host': [2, 3],
      [`transactionId=${entries[2].transactionId.toUpperCase()}%0A`]: [2],
      'q=LIGHTHOUSE&action=update': [2, 3],
      'q=nothing': [],
    };
    for (const [query, indexes] of Object.entries(cases)) {
      const { body } = await get(`entries?order=oldest-first&${query}`);
      const found = body.entries?.map(({ id }) => entries.findIndex((entry) => entry.id === id));
      expect(found ?? body.message, query).toEqual(indexes);
    }

    const filters = 'entityType=cottage&q=lighthouse&since=2031-03-04&until=2031-03-04';
    expect((await get(`export?format=JSON&${filters}`)).body).toHaveLength(3);
    expect((await get(`activity?intervalMs=86400000&${filters}`)).body.intervals).toMatchObject([
      { count: 3 },
    ]);
  });

  it('is understood in paths', async () => {
    const { body } = await get('entities/holiday_homes/001%20/state?at=2031-03-04 05:06:07 UTC');
    expect(body.values).toMatchObject({ name: 'Lighthouse', price: 90 });
    await get(`entities/host/${HOST.toUpperCase()}/blame`).expect(200, /Zoë/);
    await get(`entries/${entries[3].id.toUpperCase()}%0D`).expect(200, /"labels".*Zoë/);
  });

  it('is otherwise refused with the cause', async () => {
    for (const [query, parameter, cause] of [
      ['entityType=hosts', 'entityType', 'The known ones are Code, HolidayHome, Host, Seat.'],
      ['entityType=HolidayHome&entityId=one', 'entityId', 'a whole number'],
      ['entityType=HolidayHome&entityId=1,2', 'entityId', 'a whole number'],
      ['entityType=HolidayHome&entityId=99999999999', 'entityId', 'range of its column'],
      [`entityType=Host&entityId=${HOST.slice(0, 30)}`, 'entityId', 'a whole UUID'],
      [`entityType=Code&entityId=${'a'.repeat(21)}`, 'entityId', 'at most 20 characters'],
      ['entityType=Seat&entityId={"zone":"A"}', 'entityId', 'a JSON object with "zone"'],
      ['entityType=Host&changedField=price', 'changedField', 'The known ones are id, name.'],
      ['changedField=prize', 'changedField', 'no recorded field "prize"'],
      ['actorId=%20', 'actorId', 'blank'],
      [`transactionId=${entries[2].id}`, 'transactionId', entries[2].transactionId],
      ['since=2031-03-05&until=2031-03-04', 'until', 'is after'],
      ['since=03/04/2031', 'since', '3 April or 4 March'],
      ['q=%20', 'q', '"q"'],
    ]) {
      const { status, body } = await get(`entries?${query}`);
      expect({ status, ...body }, query).toMatchObject({
        status: 400,
        parameter,
        message: expect.stringContaining(cause),
      });
    }
  });

  it('is understood by erase(), which reaches a key with spaces and no other', async () => {
    const erase = async (target) => (await app.nest.get(AuditRetention).erase(target)).erased;

    expect(await erase({ actorId: '007' })).toBe(0);
    expect(await erase({ actorId: ' 7\r' })).toBe(1);
    expect(await erase({ entity: Code, id: ' a' })).toBe(1);
    expect(await erase({ entity: Code, id: ' a' })).toBe(0);
    expect(await erase({ entity: Code, id: 'a\r' })).toBe(1);
    expect(await erase({ entity: Code, id: '07' })).toBe(0);
    expect(await erase({ entity: 'holiday home', id: '1\r' })).toBe(3);
    expect(await erase({ entity: Seat, id: { zone: 'A\r', row: ' 2' } })).toBe(1);
    expect(await erase({ entity: Host, id: { id: ` ${HOST.toUpperCase()}` } })).toBe(1);
    await expect(erase({ entity: HolidayHome, id: '1;2' })).rejects.toThrow('cannot be an id');
    await expect(erase({ entity: 'Hosts', id: HOST })).rejects.toThrow('no audited entity');
  });
});
