import { describe, expect, it } from 'vitest';
import { openShop } from './shop.js';

const audit = {
  entities: [
    'all',
    {
      target: 'Product',
      name: 'Article',
      ignoredProperties: ['stock'],
      sensitiveProperties: ['name'],
    },
  ],
  ignoredEntities: ['OrderLine'],
};

describe('audit-trail inspect', () => {
  it('gives every entity and property in a fixed order, with the reason for each', async () => {
    const shop = await openShop({ audit });
    const { enabled, entities } = await shop.json(['inspect', '--strict']);

    expect(enabled).toBe(true);
    expect(entities).toMatchObject([
      {
        entity: 'OrderLine',
        entityType: null,
        audited: false,
        reason: 'in ignoredEntities',
        properties: [],
      },
      {
        entity: 'Product',
        entityType: 'Article',
        table: 'product',
        audited: true,
        reason: 'listed in entities',
      },
      { entity: 'Tag', audited: true, reason: "entities: 'all'" },
    ]);
    expect(entities[1].properties.map(Object.values)).toEqual([
      ['details', 'recorded', 'secrets within it are masked'],
      ['id', 'recorded', 'the primary key'],
      ['name', 'masked', "in the entity's sensitiveProperties"],
      ['password', 'masked', 'its name looks secret'],
      ['stock', 'ignored', "in the entity's ignoredProperties"],
      ['tags', 'recorded', 'the ids that join and leave'],
    ]);
  });

  it('prints a table for each entity, and says if recording is off', async () => {
    const shop = await openShop({ audit: { ...audit, enabled: false } });
    const { stdout, code } = await shop.run(['inspect']);

    expect(code).toBe(0);
    expect(stdout).toContain('Product (table product; listed in entities; recorded as Article)');
    expect(stdout).toMatch(/^ {2}password +masked +its name looks secret$/m);
    expect(stdout).toMatch(/^OrderLine +in ignoredEntities$/m);
    expect(stdout).toContain(
      '2 audited entities. Properties: 4 recorded, 2 masked, 1 ignored, 0 unsure.',
    );
    expect(stdout).toContain('"enabled" is false');
  });

  it('exits with 1 for an unsure property, but only with --strict', async () => {
    const shop = await openShop({ audit: { entities: 'all' } });
    const options = { shop: { withLocker: true } };
    const [lenient, strict] = [
      await shop.run(['inspect'], options),
      await shop.run(['inspect', '--strict'], options),
    ];

    expect([lenient.code, strict.code]).toEqual([0, 1]);
    expect(strict.stdout).toMatch(/^ {2}pin +unsure +its name may be that of a secret$/m);
    expect(strict.stderr).toContain('Locker.pin');
  });
});
