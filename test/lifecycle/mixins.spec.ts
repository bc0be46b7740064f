import { resolve } from 'node:path';
import { Auditable, Blamed, Timestamped } from 'nestjs-audit-trail';
import { BaseEntity, Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { at, useTimeline } from './timeline.js';

@Entity()
@Auditable()
class Article extends Blamed(Timestamped(BaseEntity)) {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') title;
}

@Entity()
class Plain extends Timestamped() {
  @PrimaryGeneratedColumn() id;
}

describe.each(databases)('the mixins on $name', (database) => {
  const { app, all, tick, as } = useTimeline(database, { entities: [Article, Plain] }, ['plain']);

  it('adds stamps and blame to a base class, whose methods go on working', async () => {
    const article = await as('ann', () => Article.create({ title: 'Old' }).save());
    tick();
    await as('bob', () => Object.assign(article, { title: 'New' }).save());
    const stamps = { createdAt: at(0), updatedAt: at(1), createdBy: 'ann', updatedBy: 'bob' };
    expect([article, ...(await Article.find())]).toMatchObject([stamps, stamps]);
  });

  it('works without a base, and leaves no time empty inside withoutStamps()', async () => {
    await app.context.withoutStamps(() => app.manager.save(new Plain()));
    expect(await all(Plain)).toEqual([{ id: 1, createdAt: at(0), updatedAt: at(0) }]);
  });
});

const USAGE = `
  import { Blamed, Timestamped } from 'nestjs-audit-trail';
  import { BaseEntity, type Repository } from 'typeorm';

  export abstract class Named { constructor(public name: string) {} abstract label(): string; }
  export class A extends Blamed(Timestamped(BaseEntity)) { id!: number; }
  export class B extends Timestamped() { id!: number; }
  export class C extends Blamed(Timestamped(undefined, { type: 'timestamptz' })) {}
  export class D extends Timestamped(Named) {
    constructor() { super('d'); }
    label() { return this.name; }
  }
  export class E extends Blamed() { constructor(public id: number) { super(); } }

  export const found: Promise<A[]> = A.findBy({ createdBy: 'ann' });
  export const saved: Promise<A> = new A().save();
  export const times: Date[] = [new B().createdAt, new C().updatedAt, new D().createdAt];
  export const newest = (all: Repository<B>) => all.find({ order: { updatedAt: 'DESC' } });
  // @ts-expect-error Nobody may be to blame.
  export const by: string = new A().createdBy;
  // @ts-expect-error It is not blamed.
  new B().createdBy;
  // @ts-expect-error The base needs a name.
  new (class extends Timestamped(Named) { label() { return ''; } })();
`;

describe("the mixins' types", () => {
  it('compile in a strict project that emits declarations', () => {
    const file = resolve('test/lifecycle/usage.ts');
    const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
    const { options } = ts.parseJsonConfigFileContent(config, ts.sys, resolve('.'));
    Object.assign(options, { strict: true, declaration: true, noEmit: false });
    const host = ts.createCompilerHost(options);
    host.readFile = (name) => (resolve(name) === file ? USAGE : ts.sys.readFile(name));

    const program = ts.createProgram([file], options, host);
    const source = program.getSourceFile(file);
    const problems = [
      ...program.getSemanticDiagnostics(source),
      ...program.getDeclarationDiagnostics(source),
    ];
    expect(source.text).toBe(USAGE);
    expect(ts.formatDiagnostics(problems, host)).toBe('');
  });
});
