import { randomUUID } from 'node:crypto';
import { ApolloDriver } from '@nestjs/apollo';
import { Module } from '@nestjs/common';
import { Args, GraphQLModule, Mutation, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { AuditAccess } from 'nestjs-audit-trail';
import { ClsModule } from 'nestjs-cls';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';
import { alice, bob, newAuthors, newNotes, Note, Notes } from './notes.js';
import { as, EXPRESS, post, serving } from './server.js';

const typeDefs = `
  type Receipt { followUp(text: String): Boolean }
  type Query { read(id: ID): String }
  type Mutation { write(text: String): Receipt, open: Receipt }`;

@Resolver('Receipt')
class NotesResolver {
  constructor(private readonly notes: Notes) {}

  @Query('read')
  @AuditAccess({ entity: Note, param: 'id' })
  read() {
    return 'text';
  }

  @Mutation('write')
  async write(@Args('text') text) {
    await this.notes.write(text);
    return {};
  }

  @Mutation('open')
  open() {
    return {};
  }

  @ResolveField('followUp')
  followUp(@Args('text') text) {
    return this.notes.write(text);
  }
}

@Module({ providers: [NotesResolver] })
class ResolverModule {}

const idGenerator = () => `own-${randomUUID()}`;

const setups = [
  ...databases.map((database) => [database.name, database, []]),
  ...['middleware', 'guard', 'interceptor'].flatMap((mount) =>
    [false, true].map((generateId) => [
      `SQLite, with ClsModule mounted as ${mount}${generateId ? ' and making ids' : ''}`,
      SQLITE,
      [ClsModule.forRoot({ [mount]: { mount: true, generateId, idGenerator } })],
      generateId,
    ]),
  ),
];

describe.each(setups)('GraphQL on %s', (_, database, imports, makesIds = false) => {
  const graphql = GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs, playground: false });
  const app = useApplication(
    database,
    serving(EXPRESS, { imports: [...imports, graphql, ResolverModule] }),
  );

  async function send(query, headers) {
    const { text } = await post(app, '/graphql', headers, { body: { query } });
    expect(JSON.parse(text).errors).toBeUndefined();
  }

  const write = (text) => `mutation { write(text: "${text}") { __typename } }`;

  it('names the user in mutations and field resolvers, under one request id', async () => {
    await send(
      `mutation {
        a: write(text: "a") { followUp(text: "b") }
        c: write(text: "c") { __typename }
      }`,
      as(alice),
    );
    const { a, b, c } = await newNotes(app);
    const expected = { actor: alice, requestId: a.requestId, ipAddress: '127.0.0.1' };
    expect([a, b, c]).toMatchObject([expected, expected, expected]);
    expect(a.requestId.startsWith('own-')).toBe(makesIds);
  });

  it('keeps the request id when a field resolver is the first to write', async () => {
    await send('mutation { open { followUp(text: "a") } write(text: "b") { __typename } }');
    await send(write('c'));
    const { a, b, c } = await newNotes(app);
    expect(b.requestId).toBe(a.requestId);
    expect(c.requestId).not.toBe(a.requestId);
    expect(a.requestId.startsWith('own-')).toBe(makesIds);
  });

  it('keeps concurrent operations apart', async () => {
    const users = { a: alice, b: null, c: bob };
    await Promise.all(Object.entries(users).map(([text, user]) => send(write(text), as(user))));
    expect(await newAuthors(app)).toEqual(users);
  });

  it('keeps an impersonation that a guard has begun', async () => {
    await send(write('a'), { ...as(alice), 'x-switch-user': JSON.stringify(bob) });
    expect((await newNotes(app)).a).toMatchObject({ actor: bob, impersonator: alice });
  });

  it('records an access by the id in an argument', async () => {
    await send('{ read(id: 5) }', as(alice));
    expect(await app.newEntries()).toMatchObject([{ title: 'Accessed Note 5', actor: alice }]);
  });
});
