import { Injectable, Scope } from '@nestjs/common';
import {
  Blameable,
  EntityListener,
  PolymorphicRelation,
  Rollup,
  Sequence,
  Slug,
  Timestampable,
  Touches,
} from 'nestjs-audit-trail';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';

const column = (type, options?) => () => Column({ type, ...options });
const [text, int, date, flag] = ['varchar', 'int', Date, Boolean].map((type) => column(type));
const json = column('simple-json');
const choice = column('simple-enum', { enum: ['a', 'b'] });
const none = () => () => undefined;
const toParent = ({ Parent }) => ManyToOne(() => Parent);
const toChildren = ({ Child }) => OneToMany(() => Child, 'thing');

/** Boots with `Thing.subject` stored and decorated as given. */
async function bootWith(database, storage, ...decorators) {
  @Entity()
  class Parent {
    @PrimaryColumn('int') id;
    @Column('varchar') name;
  }
  @Entity()
  class Thing {
    @PrimaryColumn('int') id;
    @Column('varchar') title;
    @Column('int') size;
    @ManyToOne(() => Parent) parent;
    @OneToMany(() => Child, (child) => child.thing) children;
  }
  @Entity()
  class Child {
    @PrimaryColumn('int') id;
    @Column('varchar') label;
    @Column('decimal', { precision: 6, scale: 2 }) price;
    @ManyToOne(() => Thing) thing;
  }
  for (const decorate of [storage({ Parent, Child }), ...decorators])
    decorate(Thing.prototype, 'subject');
  return bootForTest(database, { entities: [Parent, Thing, Child] });
}

const pointing = (options?) => ({
  typeProperty: 'title',
  idProperty: 'size',
  targets: () => ['Parent'],
  ...options,
});
const change = (field, value?) => ({ on: 'change', field, value });

const WRONG_COLUMNS = [
  [Timestampable, {}, text, 'Make it a date, time, timestamp or integer column'],
  [Timestampable, {}, flag, 'Make it a date, time, timestamp or integer column'],
  [Timestampable, {}, toParent, 'Make it a date, time, timestamp or integer column'],
  [Timestampable, {}, column('smallint'), 'Make it an int or a bigint'],
  [Timestampable, {}, none, 'Give it a @Column()'],
  [Blameable, {}, date, 'Make it a text or integer column, or a relation'],
  [Blameable, {}, json, 'Make it a text or integer column, or a relation'],
  [Blameable, {}, toChildren, 'Give it a @Column()'],
  [Slug, { from: 'title' }, int, 'Make it a varchar'],
  [Slug, { from: 'title' }, choice, 'Make it a varchar'],
  [Sequence, { name: 'n' }, date, 'Make it a plain text or integer column'],
  [Rollup, { of: 'children' }, text, 'Make it an integer or decimal column'],
  [Rollup, { of: 'children', sum: 'price' }, int, 'Give it as many decimal places'],
  [Touches, {}, int, 'it belongs on a @ManyToOne()'],
  [Touches, {}, toChildren, 'it belongs on a @ManyToOne()'],
  [Touches, {}, toParent, 'Parent has nothing to stamp. Give it a @Timestampable()'],
  [PolymorphicRelation, pointing(), text, 'neither a column nor a relation'],
  [PolymorphicRelation, pointing(), toChildren, 'neither a column nor a relation'],
  [PolymorphicRelation, pointing({ typeProperty: 'size' }), none, 'Make it a varchar'],
];

const WRONG_OPTIONS = [
  [
    Timestampable,
    change('titel'),
    date,
    '"titel", which is not a column of Thing. Use one of id, title',
  ],
  [Timestampable, change('parent.nam'), date, 'not a column of Parent. Use one of id, name'],
  [Timestampable, change('children.label'), date, 'not a column of Thing. Use one of'],
  [Timestampable, change('children', 1), date, 'has no "value" to reach'],
  [Timestampable, change('subject'), date, 'names the stamp itself. Name the property to watch'],
  [Timestampable, change([]), date, `"field" must be a property's name`],
  [Timestampable, { on: 'change' }, date, 'needs a "field"'],
  [Timestampable, { field: 'title' }, date, `belong to on: 'change'`],
  [Timestampable, { on: 'delete' }, date, 'must be one of create, update, change, softDelete'],
  [Timestampable, { on: 'softDelete' }, date, 'Give it a @DeleteDateColumn()'],
  [Timestampable, 'create', date, 'takes an object of options'],
  [Blameable, change(['title', 'sise']), text, '"sise", which is not a column of Thing'],
  [Blameable, { when: 'create' }, text, 'Its options are on, field, value'],
  [Slug, { from: ['titel'] }, text, '"from" names "titel", which is not a column of Thing'],
  [Slug, { from: 'title', scope: 'site' }, text, '"scope" names "site"'],
  [Slug, { from: 'subject' }, text, 'names the slug itself'],
  [Slug, undefined, text, 'takes an object of options'],
  [Sequence, {}, int, 'the option "name" is required'],
  [Sequence, { name: 'n', format: 'N-%d' }, text, '"format" must be a function'],
  [Rollup, { of: 'kids' }, int, 'not a to-many relation of Thing. It has children'],
  [Rollup, { of: 'children', sum: 'cost' }, int, 'not a column of Child. Use one of id, label'],
  [Rollup, { of: 'children', sum: 'label' }, int, 'not a number column'],
  [
    Touches,
    { fields: ['name'] },
    toParent,
    'neither a column of Thing nor a date column of Parent',
  ],
  [PolymorphicRelation, pointing({ idProperty: 'ref' }), none, '"idProperty" names "ref"'],
  [PolymorphicRelation, pointing({ targets: () => [undefined] }), none, 'not an entity'],
  [PolymorphicRelation, pointing({ onDelete: 'SET NULL' }), none, 'to be nullable'],
];

function itRefuses(database, mistakes) {
  for (const [decorator, options, storage, fix] of mistakes) {
    it(`refuses @${decorator.name}(${JSON.stringify(options)}), saying: ${fix}`, async () => {
      const error = await bootWith(database, storage, decorator(options)).catch((error) => error);
      expect(error.message).toContain(`@${decorator.name}() on Thing.subject`);
      expect(error.message).toContain(fix);
    });
  }
}

describe.each(databases)('a lifecycle decorator on the wrong column, on $name', (database) => {
  itRefuses(database, WRONG_COLUMNS);
});

describe('a lifecycle decorator with wrong options', () => {
  itRefuses(SQLITE, WRONG_OPTIONS);

  it.each([
    ['two behaviours', [Timestampable(), Sequence({ name: 'n' })]],
    ['one behaviour twice', [Timestampable({ on: 'create' }), Timestampable(change('title'))]],
  ])('refuses %s on one column', async (_, decorators) => {
    await expect(bootWith(SQLITE, int, ...decorators)).rejects.toThrow(/Thing\.subject.*Keep one/);
  });

  it('refuses to stand on a class', () => {
    expect(() => Timestampable()(class Thing {})).toThrow(/Thing, but belongs on a property/);
  });
});

describe('a mistaken @EntityListener()', () => {
  it.each([
    [{ entity: class Stranger {} }, 'not an entity of the audited data source'],
    [{ entity: undefined }, 'look for a circular import'],
    [{ priority: 'high' }, '"priority" must be a number'],
    [{ entities: [] }, 'Its options are entity, priority'],
  ])('fails at boot with the options %o', async (options, fix) => {
    @EntityListener(options)
    class Mistaken {
      afterInsert() {}
    }
    await expect(bootForTest(SQLITE, { providers: [Mistaken] })).rejects.toThrow(
      new RegExp(`on Mistaken.*${fix}`),
    );
  });

  it('fails at boot without a hook', async () => {
    @EntityListener()
    class Idle {
      afterCreate() {}
    }
    await expect(bootForTest(SQLITE, { providers: [Idle] })).rejects.toThrow(
      'on Idle: it has none of the methods beforeInsert',
    );
  });

  it('fails at boot if it is request-scoped', async () => {
    @EntityListener()
    @Injectable({ scope: Scope.REQUEST })
    class Scoped {
      afterInsert() {}
    }
    await expect(bootForTest(SQLITE, { providers: [Scoped] })).rejects.toThrow('Scoped');
  });
});
