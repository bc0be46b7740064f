import { Controller, Get, Param } from '@nestjs/common';
import { AuditAccess, AuditCondition, Auditable } from 'nestjs-audit-trail';
import request from 'supertest';
import { Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, inEachMode, SQLITE } from '../support/databases.js';

const MINUTE = 60_000;
let vote = () => true;

@Entity()
@Auditable()
@AuditCondition(() => vote())
class Chart {
  @PrimaryColumn('int') id;
}

@Entity()
@Auditable()
class Scan {
  @PrimaryColumn('int') id;
}

@Controller()
class ChartController {
  @Get('charts/:ids')
  @AuditAccess({ entity: Chart, cooldownMs: MINUTE })
  charts(@Param('ids') ids) {
    return ids.split(',').map((id) => ({ id }));
  }

  @Get('scans/:id')
  @AuditAccess({ entity: Scan, param: 'id', cooldownMs: MINUTE })
  scan() {
    return {};
  }
}

const setup = (more?) => ({
  entities: [Chart, Scan],
  controllers: [ChartController],
  async create(compiled) {
    const nest = compiled.createNestApplication({ logger: false });
    nest.use((incoming, _response, next) => {
      incoming.user = JSON.parse(incoming.headers['x-user']);
      next();
    });
    await nest.listen(0, '127.0.0.1');
    return nest;
  },
  ...more,
});

async function poll(app, path, user = { id: 'ada' }, status = 200) {
  const url = await app.nest.getUrl();
  await request(url).get(path).set('x-user', JSON.stringify(user)).expect(status);
}

const newIds = async (app) => (await app.newEntries()).map(({ entityId }) => entityId);

describe.each(inEachMode(databases))('@AuditAccess({ cooldownMs }) on $name', (database) => {
  const app = useApplication(database, setup());
  const wait = (ms) => app.clock.set(new Date(app.clock.now().getTime() + ms));

  it('records each row once in that time, also for polls that overlap', async () => {
    await Promise.all(Array.from({ length: 8 }, () => poll(app, '/charts/1,1')));
    wait(MINUTE - 1);
    await poll(app, '/charts/1,2');
    expect(await newIds(app)).toEqual(['1', '2']);

    wait(1);
    await poll(app, '/charts/1,2');
    expect(await newIds(app)).toEqual(['1']);
  });

  it('tells actors, impersonators, tenants and tables apart', async () => {
    const users = [
      { id: 'ada' },
      { id: 'bo' },
      { id: 'ada', type: 'robot' },
      { id: 'ada', impersonator: { id: 'admin' } },
      { id: 'ada', tenantId: 'north' },
      { id: 'a'.repeat(300) },
    ];
    for (const user of [...users, ...users]) await poll(app, '/charts/3', user);
    await poll(app, '/scans/3');
    expect(await newIds(app)).toHaveLength(users.length + 1);
  });

  it('records every read that has no actor', async () => {
    await poll(app, '/charts/4', null);
    await poll(app, '/charts/4', null);
    expect(await newIds(app)).toEqual(['4', '4']);
  });

  it('starts no cooldown with an entry that failed or was skipped', async () => {
    vote = () => Promise.reject(new Error('Down'));
    await poll(app, '/charts/5', undefined, 500);
    vote = () => false;
    await poll(app, '/charts/5');
    vote = () => true;
    await poll(app, '/charts/5');
    expect(await newIds(app)).toEqual(['5']);
  });

  it('holds for another instance on the same database', async () => {
    const shared = { ...database, create: () => ({ options: app.options, drop() {} }) };
    const other = await bootForTest(shared, setup({ typeorm: { synchronize: false } }));
    other.clock.set(app.clock.now());

    await poll(app, '/charts/6');
    await poll(other, '/charts/6,7');
    await poll(other, '/charts/6', { id: 'ada', tenantId: 'north' });
    await poll(app, '/charts/6,7');
    expect(await newIds(app)).toEqual(['6', '7', '6']);
  });
});

describe('@AuditAccess({ cooldownMs })', () => {
  it('holds for an entry that deferred mode has yet to store', async () => {
    const audit = { mode: 'deferred', deferred: { delayMs: MINUTE } };
    const app = await bootForTest(SQLITE, setup({ audit }));
    await poll(app, '/charts/1');
    await poll(app, '/charts/1');
    expect(app.recorded.all()).toHaveLength(1);
  });

  it.each([-1, 1.5, '60', NaN])('refuses the time %j', (cooldownMs) => {
    expect(() => AuditAccess({ cooldownMs })).toThrow('cooldownMs');
  });
});
