import { Injectable, Module } from '@nestjs/common';
import {
  Auditable,
  AuditCondition,
  AuditContributor,
  AuditReader,
  AuditTrailModule,
  AuditVoter,
} from 'nestjs-audit-trail';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, inEachMode, SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { from, Product, shop } from '../support/shop.js';

@Injectable()
class Rules {
  readonly unwanted = 'unwanted';
  constructor(readonly reader: AuditReader) {}
}

@Module({ providers: [Rules], exports: [Rules] })
class RulesModule {}

@Injectable()
class Voter {
  constructor(private readonly rules: Rules) {}

  async vote({ entity }) {
    return entity.sku !== this.rules.unwanted;
  }
}

let contributions;

@Injectable()
class Contributor {
  constructor(private readonly rules: Rules) {}

  async contribute() {
    return { context: { rule: this.rules.unwanted, calls: ++contributions } };
  }
}

@AuditVoter()
class MarkedVoter extends Voter {}

@AuditContributor()
class MarkedContributor extends Contributor {}

const marked = { voters: [MarkedVoter], contributors: [MarkedContributor] };
const providers = [MarkedVoter, MarkedContributor];
const imports = [RulesModule];

const ways = {
  instances: {
    options: { voters: [new Voter(new Rules())], contributors: [new Contributor(new Rules())] },
  },
  classes: { options: { voters: [Voter], contributors: [Contributor] } },
  'discovered providers': { options: {}, providers },
  'discovered factories': {
    options: {},
    providers: providers.map((type) => ({
      provide: type.name,
      inject: [Rules],
      useFactory: (rules) => new type(rules),
    })),
  },
  'classes that are also discovered': { options: marked, providers },
};

const modules = {
  forRoot: (options) => AuditTrailModule.forRoot({ imports, ...options }),
  forRootAsync: (options) =>
    AuditTrailModule.forRootAsync({ imports, inject: [], useFactory: async () => options }),
};

describe.each(Object.entries(modules))('voters and contributors with %s', (_, module) => {
  it.each(Object.entries(ways))('work once each as %s', async (_, { options, providers }) => {
    contributions = 0;
    const setup = { entities: shop, module: module(options), imports, providers };
    const app = await bootForTest(SQLITE, setup);
    await app.manager.insert(Product, [{ sku: 'unwanted' }, { sku: 'wanted' }]);
    expect(await app.newEntries()).toMatchObject([
      { changes: { sku: from(null, 'wanted') }, context: { rule: 'unwanted', calls: 1 } },
    ]);
    expect(await app.manager.count(Product)).toBe(2);
  });
});

describe('a voter', () => {
  const bootWith = (...votes) =>
    bootForTest(SQLITE, { entities: shop, audit: { voters: votes.map((vote) => ({ vote })) } });

  it.each([
    [[true, false, true], 0],
    [[true, undefined, null, 0], 1],
  ])('skips the entry by false alone: %j leave %i', async (votes, count) => {
    const app = await bootWith(...votes.map((vote) => () => vote));
    await app.manager.insert(Product, { sku: 'a' });
    await app.logger.log({ title: 'Seen' });
    expect(await app.newEntries()).toHaveLength(2 * count);
  });

  it('is told of the change, the entity and who acts', async () => {
    const heard = [];
    const app = await bootWith((change) => void heard.push({ ...change }));
    const scope = { actor: { id: 'a' }, impersonator: { id: 'b' }, tenantId: 'north' };
    await app.manager.insert(Product, { sku: 'a' });
    await app.context.run(scope, () => app.manager.update(Product, 1, { stock: 3 }));
    await app.manager.delete(Product, 1);

    const entity = app.manager.create(Product, { id: 1, sku: 'a', stock: 3 });
    expect(heard.slice(1)).toMatchObject([
      { ...scope, action: 'update', entityType: 'Product', entityId: '1', entity },
      { action: 'delete', entity },
    ]);
    expect(heard[1].changes).toEqual({ stock: from(0, 3) });
    expect(heard[1].entity).toBeInstanceOf(Product);
  });

  it('cannot alter the entry', async () => {
    const app = await bootWith(({ changes, actor }) => {
      changes.sku.new = actor.id = 'forged';
    });
    await app.context.run({ actor: { id: 'a' } }, () => app.manager.insert(Product, { sku: 'a' }));
    expect(await app.newEntries()).toMatchObject([
      { actor: { id: 'a' }, changes: { sku: from(null, 'a') } },
    ]);
  });

  it('counts once for each configured instance of one discovered class', async () => {
    const providers = ['a', 'b'].map((unwanted) => ({
      provide: unwanted,
      useValue: new MarkedVoter({ unwanted }),
    }));
    const app = await bootForTest(SQLITE, { entities: shop, providers });
    await app.manager.insert(Product, [{ sku: 'a' }, { sku: 'b' }]);
    expect(await app.newEntries()).toEqual([]);
  });
});

describe('contributors', () => {
  it('merge their context, and the last level, group and title stand', async () => {
    const contributors = [
      { context: { a: 1, b: 1 }, level: 'debug', group: 'first', title: 'First' },
      undefined,
      { context: { b: 2 }, level: 'error', title: 'Two\nlines' },
    ].map((contribution) => ({ contribute: () => contribution }));
    const app = await bootForTest(SQLITE, { entities: shop, audit: { contributors } });
    await app.context.run({ context: { a: 0, c: 0 } }, async () => {
      await app.manager.insert(Product, { sku: 'a' });
      await app.logger.log({ title: 'Own', level: 'info', context: { b: 3 } });
    });
    expect(await app.newEntries()).toMatchObject([
      { context: { a: 1, b: 2, c: 0 }, level: 'error', group: 'first', title: 'Two\\nlines' },
      { context: { a: 1, b: 3, c: 0 }, level: 'info', group: 'first', title: 'Own' },
    ]);
  });
});

describe('conditions', () => {
  @Entity()
  @Auditable()
  @AuditCondition(({ entity, action }) => action === 'delete' || entity.total >= 100)
  @AuditCondition(async ({ actor, changes }) => {
    if (actor?.type === 'robot' && changes.total) return false;
  })
  class Invoice {
    @PrimaryGeneratedColumn() id;
    @Column('int') total;
  }

  it('must all hold, for their own entity only', async () => {
    const app = await bootForTest(SQLITE, { entities: [Invoice, ...shop] });
    await app.manager.insert(Invoice, { total: 5 });
    await app.manager.update(Invoice, 1, { total: 100 });
    await app.context.run({ actor: { id: 'r', type: 'robot' } }, async () => {
      await app.manager.update(Invoice, 1, { total: 101 });
      await app.manager.insert(Product, { sku: 'a' });
    });
    await app.manager.update(Invoice, 1, { total: 6 });
    await app.manager.delete(Invoice, 1);
    expect((await app.newEntries()).map(({ title }) => title)).toEqual([
      'Updated Invoice 1: total',
      'Created Product 1',
      'Deleted Invoice 1',
    ]);
  });
});

describe.each(inEachMode(databases))('a failing extension on $title', (database) => {
  it.each([
    ['voter that throws', { voters: [{ vote: () => Promise.reject(new Error('down')) }] }, /down/],
    [
      'contribution that is ill-formed',
      { contributors: [{ contribute: () => ({ level: 'loud' }) }] },
      /contribute\(\): "level"/,
    ],
  ])('leaves no change without its entry, for a %s', async (_, audit, message) => {
    const app = await bootForTest(database, { entities: shop, audit });
    if (database.capture === 'triggers') {
      const lines = captureLog();
      await app.manager.save(Product, { sku: 'a' });
      expect(await app.newEntries()).toHaveLength(1);
      return expect(lines).toEqual([expect.stringMatching(message)]);
    }
    await expect(app.manager.save(Product, { sku: 'a' })).rejects.toThrow(message);
    await expect(app.manager.insert(Product, { sku: 'a' })).rejects.toThrow(message);
    expect([await app.manager.count(Product), await app.newEntries()]).toEqual([0, []]);
  });
});
