import { ExternalContextCreator } from '@nestjs/core';
import { ClsServiceManager } from 'nestjs-cls';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';
import { alice, bob, carol, meetingOf, newAuthors, newNotes, Note, Notes } from './notes.js';
import { as, EXPRESS, handlers, post, serving } from './server.js';

describe.each(databases)('jobs on $name', (database) => {
  const app = useApplication(database, { entities: [Note] });
  const write = (text) => app.manager.insert(Note, { text });

  it('names nobody for a cron job without context', async () => {
    await write('a');
    expect((await newNotes(app)).a).toMatchObject({
      actor: null,
      impersonator: null,
      tenantId: null,
      requestId: null,
      ipAddress: null,
      userAgent: null,
    });
  });

  it('records all that run() is given, and returns what the work returns', async () => {
    const scope = { actor: alice, impersonator: bob, tenantId: 'north', context: { job: 7 } };
    expect(await app.context.run(scope, () => write('a').then(() => 'done'))).toBe('done');
    expect((await newNotes(app)).a).toMatchObject(scope);
  });

  it('names A, then B, then nobody in one consumer', async () => {
    for (const [text, actor] of Object.entries({ a: alice, b: bob, c: undefined })) {
      await app.context.run({ actor }, () => write(text));
    }
    await write('d');
    expect(await newAuthors(app)).toEqual({ a: alice, b: bob, c: null, d: null });
  });

  it('leaves nothing behind of a job that throws', async () => {
    const job = app.context.run({ actor: alice }, () => Promise.reject(new Error('failed')));
    await expect(job).rejects.toThrow('failed');
    await write('a');
    expect(await newAuthors(app)).toEqual({ a: null });
  });

  it('inherits in a nested run() what it leaves out, and gives nothing back', async () => {
    const outer = { actor: alice, impersonator: carol, tenantId: 'north', context: { job: 1 } };
    await app.context.run(outer, async () => {
      await app.context.run({ context: { step: 2 } }, () => write('same'));
      await app.context.run({ actor: bob, tenantId: null }, () => {
        app.context.addContext({ job: 3 });
        return write('other');
      });
      await write('after');
    });
    const { same, other, after } = await newNotes(app);
    expect(same).toMatchObject({ ...outer, context: { job: 1, step: 2 } });
    expect(other).toMatchObject({ actor: bob, impersonator: null, tenantId: null });
    expect(after).toMatchObject(outer);
    expect([other.context, after.context]).toEqual([{ job: 3 }, { job: 1 }]);
  });

  it('names each actor of one transaction', async () => {
    await app.manager.transaction(async (manager) => {
      await app.context.run({ actor: alice }, () => manager.save(Note, { text: 'a' }));
      await app.context.run({ actor: bob }, () => manager.save(Note, { text: 'b' }));
    });
    const { a, b } = await newNotes(app);
    expect([a.actor, b.actor, b.transactionId]).toEqual([alice, bob, a.transactionId]);
  });

  it('adds context and impersonates for later entries only', async () => {
    await app.context.run({ actor: alice }, async () => {
      await write('before');
      app.context.addContext({ reason: 'first', ticket: 1 });
      app.context.addContext({ reason: 'second' });
      app.context.impersonate(bob);
      app.context.impersonate(carol);
      await write('after');
    });
    const { before, after } = await newNotes(app);
    expect([before.actor, before.impersonator, before.context]).toEqual([alice, null, {}]);
    expect([after.actor, after.impersonator]).toEqual([carol, alice]);
    expect(after.context).toEqual({ reason: 'second', ticket: 1 });
  });

  it('switches recording off in one async scope only', async () => {
    const [entered, written] = [meetingOf(2), meetingOf(2)];
    await Promise.all([
      app.context.withoutAuditing(async () => {
        await entered();
        await write('hidden');
        await app.context.run({ actor: alice }, () => write('hidden too'));
        await written();
      }),
      entered()
        .then(() => write('beside'))
        .then(written),
    ]);
    await write('after');
    expect(await newAuthors(app)).toEqual({ beside: null, after: null });
    expect(await app.manager.countBy(Note, { text: 'hidden' })).toBe(1);
  });

  it('records again after unaudited work has thrown', async () => {
    const fail = () => {
      throw new Error('failed');
    };
    expect(() => app.context.withoutAuditing(fail)).toThrow('failed');
    await write('a');
    expect(await newAuthors(app)).toEqual({ a: null });
  });
});

describe('a message handler', () => {
  const app = useApplication(SQLITE, serving(EXPRESS));

  it('takes nothing from the request during which its client connected', async () => {
    // Nest wraps the handlers of brokers and gateways like this.
    const consume = app.nest.get(ExternalContextCreator).create(
      app.nest.get(Notes),
      Notes.prototype.write,
      'write',
      ...Array(4),
      {
        interceptors: true,
      },
      'rpc',
    );
    handlers.connect = () => {
      ClsServiceManager.getClsService().set('tenantId', 'north');
      return consume('a');
    };
    await post(app, '/run/connect', as(alice));
    expect((await newNotes(app)).a).toMatchObject({ actor: null, tenantId: null, requestId: null });
  });
});

describe('a mistaken call of AuditContext', () => {
  const app = useApplication(SQLITE, { entities: [Note] });
  const run = (scope, work = () => undefined) => app.context.run(scope, work);

  it.each([
    [() => app.context.addContext({ a: 1 }), /addContext\(\) was called outside any request/],
    [() => app.context.impersonate(bob), /impersonate\(\) was called outside any request/],
    [() => run({}, () => app.context.impersonate(null)), /needs an actor/],
    [() => run({}, () => app.context.addContext('reason')), /addContext\(\) takes an object/],
    [() => run({ actor: { name: 'alice' } }), /actor .* has no id/],
    [() => run({ impersonator: 'alice' }), /impersonator .* has no id/],
    [() => run({ user: alice }), /no option "user"/],
    [() => run(alice), /no option "id"/],
    [() => run({ tenantId: { id: 1 } }), /"tenantId" must be/],
    [() => run({ context: 'import' }), /"context" must be an object/],
  ])('is refused (%#)', (call, message) => {
    expect(call).toThrow(message);
  });
});
