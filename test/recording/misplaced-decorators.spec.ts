import { Controller, Injectable } from '@nestjs/common';
import {
  Auditable,
  AuditAccess,
  AuditCondition,
  AuditContributor,
  AuditIgnore,
  AuditVoter,
  Sensitive,
} from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn, PrimaryGeneratedColumn, ViewEntity } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { Product, shop } from '../support/shop.js';

const boot = (...entities) => bootForTest(SQLITE, { entities });
const nothing = () => undefined;

/** An entity with one decorator on the class, and one on a property that is not stored. */
function thing(onClass, onProperty = nothing) {
  @Entity()
  @onClass
  class Thing {
    @PrimaryGeneratedColumn() id;
    @onProperty extra;
  }
  return Thing;
}

describe('a decorator', () => {
  it.each([
    ['Auditable', Auditable()],
    ['AuditCondition', AuditCondition(() => true)],
    ['AuditVoter', AuditVoter()],
    ['AuditContributor', AuditContributor()],
    ['AuditAccess', AuditAccess()],
  ])('@%s() is refused on a property', (name, decorator) => {
    expect(() => thing(nothing, decorator)).toThrow(`@${name}() stands on Thing.extra`);
  });

  describe.each([
    ['AuditIgnore', AuditIgnore()],
    ['Sensitive', Sensitive()],
  ])('@%s()', (name, decorator) => {
    it('is refused on a class and on a static property', () => {
      expect(() => thing(decorator)).toThrow(`@${name}() stands on the class Thing`);
      expect(() => decorator(Product, 'count')).toThrow('the static Product.count');
    });

    it('is refused on a property that is not stored', async () => {
      await expect(boot(thing(Auditable(), decorator))).rejects.toThrow(
        `@${name}() stands on Thing.extra, which is not a column`,
      );
    });

    it('is refused on a property of an embedded object that is not stored', async () => {
      class Part {
        @Column('int') size;
        @decorator extra;
      }
      await expect(
        boot(
          thing(
            Auditable(),
            Column(() => Part),
          ),
        ),
      ).rejects.toThrow('Thing.extra.extra');
    });
  });

  it.each([
    [() => thing(nothing, Sensitive({ mask: '' })), /Thing.extra: "mask" must be/],
    [() => thing(nothing, Sensitive('###')), /Thing.extra takes an object/],
    [() => thing(AuditCondition(true)), /on Thing needs a function/],
    [() => AuditAccess({ param: 'id' }), /"param" needs "entity"/],
    [() => AuditAccess({ entity: 5 }), /"entity" must be/],
  ])('is refused with a bad argument (%#)', (define, message) => {
    expect(define).toThrow(message);
  });

  it.each([
    ['thing', /on Thing takes an object/],
    [{ ignore: ['id'] }, /on Thing has no option "ignore"/],
    [{ name: '' }, /on Thing: "name"/],
    [{ label: 5 }, /on Thing: "label"/],
    [{ enabled: 'no' }, /on Thing: "enabled"/],
    [{ actions: ['insert'] }, /on Thing: "actions"/],
    [{ level: 'loud' }, /on Thing: "level"/],
    [{ group: [] }, /on Thing: "group"/],
    [{ ignoredProperties: ['extra'] }, /"ignoredProperties" names "extra"/],
    [{ sensitiveProperties: ['extra'] }, /"sensitiveProperties" names "extra"/],
    [{ unmaskedProperties: ['extra'] }, /"unmaskedProperties" names "extra"/],
    [{ sensitiveProperties: ['id'] }, /Thing.id counts as a secret, but it is the primary key/],
    [{ name: 'Product' }, /both be recorded as "Product"/],
  ])('@Auditable(%j) fails the boot', async (options, message) => {
    await expect(boot(thing(Auditable(options)), ...shop)).rejects.toThrow(message);
  });

  it('@AuditCondition() fails the boot without @Auditable()', async () => {
    await expect(boot(thing(AuditCondition(() => true)))).rejects.toThrow(/Thing .* not audited/);
  });

  it('@Auditable() fails the boot on an embedded class', async () => {
    @Auditable()
    class Part {
      @Column('int') size;
    }
    await expect(
      boot(
        thing(
          nothing,
          Column(() => Part),
        ),
      ),
    ).rejects.toThrow('Thing.extra is embedded');
  });

  it('@Auditable() fails the boot on a view', async () => {
    @ViewEntity({ expression: 'SELECT 1 AS one' })
    @Auditable()
    class Summary {}
    await expect(boot(Summary)).rejects.toThrow('Summary is a view');
  });

  it('@Auditable() fails the boot on an entity whose key has the name of a secret', async () => {
    @Entity()
    @Auditable()
    class Session {
      @PrimaryColumn('varchar') token;
    }
    await expect(boot(Session)).rejects.toThrow(/Session.token .*unmaskedProperties/);
  });

  it('@AuditVoter() fails the boot on a provider that cannot vote', async () => {
    @AuditVoter()
    class Mute {}
    await expect(bootForTest(SQLITE, { providers: [Mute] })).rejects.toThrow(
      'Mute has no method vote()',
    );
  });

  it.each([
    ['providers', Injectable()],
    ['controllers', Controller()],
  ])('@AuditAccess() fails the boot on a method of %s that is no route', async (list, kind) => {
    @kind
    class Patients {
      @AuditAccess()
      find() {}
    }
    await expect(bootForTest(SQLITE, { [list]: [Patients] })).rejects.toThrow(
      '@AuditAccess() stands on Patients.find',
    );
  });
});
