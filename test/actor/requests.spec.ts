import { Agent } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { alice, bob, carol, meetingOf, newAuthors, newNotes } from './notes.js';
import { as, handlers, platforms, post, serving } from './server.js';

describe.each(databases)('requests on $name', (database) => {
  describe.each(platforms)('and $name', (platform) => {
    const app = useApplication(database, serving(platform));

    it('names the user whom a guard sets after all middleware', async () => {
      await post(app, '/notes/a', as(alice));
      expect((await newNotes(app)).a).toMatchObject({ actor: alice, impersonator: null });
    });

    it('names nobody for an anonymous request', async () => {
      await post(app, '/notes/a');
      expect(await newAuthors(app)).toEqual({ a: null });
    });

    it('names the user when the JSON body arrives in several chunks', async () => {
      await post(app, '/notes/a', as(alice), { chunks: ['{"a"', ':', '1}'] });
      expect(await newAuthors(app)).toEqual({ a: alice });
    });

    it.each([
      [
        { id: 7, username: 'u', name: 'U', type: 'staff', passwordHash: 'x' },
        { id: '7', name: 'u', type: 'staff' },
      ],
      [{ sub: 'auth|9', iat: 1 }, { id: 'auth|9' }],
      [
        { sub: 7, email: 'ada@acme.test' },
        { id: '7', name: 'ada@acme.test' },
      ],
      [{ userId: 0 }, { id: '0' }],
      ['service', { id: 'service' }],
      [{ role: 'admin' }, null],
    ])('reads the user %j as the actor %j', async (user, actor) => {
      await post(app, '/notes/a', as(user));
      expect(await newAuthors(app)).toEqual({ a: actor });
    });

    it('reads the user at the moment of each write', async () => {
      handlers.logIn = async (request, notes) => {
        await notes.write('before');
        request.user = alice;
        await notes.write('after');
      };
      await post(app, '/run/logIn');
      expect(await newAuthors(app)).toEqual({ before: null, after: alice });
    });

    it('names the user in work that goes on after the response', async () => {
      const meet = meetingOf(2);
      let written;
      handlers.later = (_, notes) => void (written = meet().then(() => notes.write('late')));
      await post(app, '/run/later', as(alice));
      await post(app, '/notes/b', as(bob));
      await meet();
      await written;
      expect(await newAuthors(app)).toEqual({ b: bob, late: alice });
    });

    it('makes who was acting the impersonator, for that request only', async () => {
      await post(app, '/notes/a', { ...as(alice), 'x-switch-user': JSON.stringify(bob) });
      await post(app, '/notes/b', as(alice));
      expect(await newNotes(app)).toMatchObject({
        a: { actor: bob, impersonator: alice },
        b: { actor: alice, impersonator: null },
      });
    });

    it('keeps the first impersonator when request.user is replaced and switched again', async () => {
      handlers.twice = async (request, notes) => {
        app.context.impersonate(bob);
        request.user = bob;
        app.context.impersonate(carol);
        await notes.write('a');
      };
      await post(app, '/run/twice', as(alice));
      expect((await newNotes(app)).a).toMatchObject({ actor: carol, impersonator: alice });
    });

    it('takes the impersonator and the tenant from the user', async () => {
      await post(app, '/notes/a', as({ ...bob, impersonator: alice, tenantId: 12 }));
      const { a } = await newNotes(app);
      expect(a).toMatchObject({ actor: bob, impersonator: alice, tenantId: '12' });
    });

    it("prefers the request's tenant to the user's", async () => {
      handlers.tenant = (request, notes) => {
        request.tenantId = 'north';
        return notes.write('a');
      };
      await post(app, '/run/tenant', as({ ...alice, tenantId: 'south' }));
      expect((await newNotes(app)).a.tenantId).toBe('north');
    });

    it('keeps the facts of the request in a job that runs within it', async () => {
      handlers.job = async (_, notes) => {
        await app.context.run({ actor: bob }, () => notes.write('inside'));
        await notes.write('after');
      };
      await post(app, '/run/job', { ...as(alice), 'x-request-id': 'r' });
      expect(await newNotes(app)).toMatchObject({
        inside: { actor: bob, requestId: 'r', ipAddress: '127.0.0.1' },
        after: { actor: alice, requestId: 'r' },
      });
    });

    it('keeps apart everything about many requests that overlap', async () => {
      const numbers = Array.from({ length: 40 }, (_, number) => number);
      const userOf = (number) => (number % 4 === 0 ? null : { id: `${number}` });
      const meet = meetingOf(numbers.length);
      handlers.overlap = async ({ body: { number } }, notes) => {
        app.context.addContext({ number });
        await meet();
        await notes.write(`${number}`);
      };
      await Promise.all(
        numbers.map((number) => {
          const user = userOf(number) && { ...userOf(number), tenantId: `t${number}` };
          const headers = { ...as(user), 'x-request-id': `r${number}` };
          return post(app, '/run/overlap', headers, { body: { number } });
        }),
      );

      const notes = await newNotes(app);
      for (const number of numbers) {
        expect(notes[number]).toMatchObject({
          actor: userOf(number),
          tenantId: userOf(number) && `t${number}`,
          requestId: `r${number}`,
          context: { number },
        });
      }
    });

    it('carries nothing over to the next request on a connection that is kept alive', async () => {
      const agent = new Agent({ keepAlive: true, maxSockets: 1 });
      onTestFinished(() => agent.destroy());
      handlers.leave = async (_, notes) => {
        app.context.impersonate(bob);
        app.context.addContext({ left: true });
        await notes.write('a');
      };
      await post(app, '/run/leave', as({ ...alice, tenantId: 'north' }), { agent });
      const { reusedSocket } = await post(app, '/notes/b', {}, { agent });

      const { a, b } = await newNotes(app);
      expect(reusedSocket).toBe(true);
      expect(b).toMatchObject({ actor: null, impersonator: null, tenantId: null });
      expect(b.context).toEqual({});
      expect(b.requestId).not.toBe(a.requestId);
    });
  });
});
