import { Agent } from 'node:http';
import { ClsModule, ClsServiceManager } from 'nestjs-cls';
import { describe, expect, it, onTestFinished } from 'vitest';
import { useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { alice, bob, meetingOf, newAuthors, newNotes } from './notes.js';
import { as, handlers, platforms, post, serving } from './server.js';

const cls = ClsServiceManager.getClsService();

const mounts = [
  ['middleware', {}],
  ['middleware', { useEnterWith: true }],
  ['middleware', { saveReq: false }],
  ['guard', {}],
  ['interceptor', {}],
];

function clsModule(mount, options) {
  let ids = 0;
  const setup = (store, source) => {
    const { headers } = mount === 'middleware' ? source : source.switchToHttp().getRequest();
    if (headers['x-tenant']) store.set('tenantId', headers['x-tenant']);
  };
  const idGenerator = () => `own-${++ids}`;
  return ClsModule.forRoot({
    global: true,
    [mount]: { mount: true, generateId: true, idGenerator, setup, ...options },
  });
}

describe.each(platforms)("the application's own ClsModule on $name", (platform) => {
  describe.each(mounts)('mounted as %s %j', (mount, options) => {
    const app = useApplication(SQLITE, serving(platform, { imports: [clsModule(mount, options)] }));

    it('gives its id and its tenant, beside the user and the address', async () => {
      handlers.own = async (_, notes) => {
        await notes.write('a');
        return `${cls.getId()} ${cls.get('tenantId')}`;
      };
      const { text } = await post(app, '/run/own', { ...as(alice), 'x-tenant': 'north' });
      const { a } = await newNotes(app);
      expect(text).toMatch(/^own-\d+ north$/);
      expect(`${a.requestId} ${a.tenantId}`).toBe(text);
      expect(a).toMatchObject({ actor: alice, ipAddress: '127.0.0.1' });
    });

    it('keeps an impersonation that a guard has begun', async () => {
      await post(app, '/notes/a', { ...as(alice), 'x-switch-user': JSON.stringify(bob) });
      expect((await newNotes(app)).a).toMatchObject({ actor: bob, impersonator: alice });
    });

    it('keeps overlapping requests apart', async () => {
      const meet = meetingOf(3);
      handlers.overlap = ({ body }, notes) => meet().then(() => notes.write(body.text));
      const users = { a: alice, b: bob, c: null };
      await Promise.all(
        Object.entries(users).map(([text, user]) =>
          post(app, '/run/overlap', as(user), { body: { text } }),
        ),
      );
      expect(await newAuthors(app)).toEqual(users);
    });

    it('carries nothing over on a connection that is kept alive', async () => {
      const agent = new Agent({ keepAlive: true, maxSockets: 1 });
      onTestFinished(() => agent.destroy());
      await post(app, '/notes/a', { ...as(alice), 'x-tenant': 'north' }, { agent });
      await post(app, '/notes/b', {}, { agent });
      const { a, b } = await newNotes(app);
      expect(b).toMatchObject({ actor: null, tenantId: null });
      expect(b.requestId).not.toBe(a.requestId);
    });
  });
});
