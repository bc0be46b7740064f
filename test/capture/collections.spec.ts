import { Auditable } from 'nestjs-audit-trail';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';
import { Category, created, deleted, from, newSku, Product, shop, Tag } from '../support/shop.js';

const members = (added, removed = []) => ({ added, removed });

describe.each(inEachMode(databases))('many-to-many collections on $title', (database) => {
  const app = useApplication(database, { entities: shop });
  let product, a, b, c;

  beforeEach(async () => {
    [a, b, c] = await app.manager.save(Tag, [{ name: 'A' }, { name: 'B' }, { name: 'C' }]);
    product = await app.manager.save(Product, { sku: newSku(), tags: [a, b] });
    await app.newEntries();
  });

  const tagsOf = (id) => app.manager.createQueryBuilder().relation(Product, 'tags').of(id);

  it.each([
    [
      'save() of the owning side',
      () => app.manager.save(Product, { id: product.id, tags: [b, c] }),
    ],
    [
      'save() of the inverse side',
      () =>
        app.manager.save(Tag, [
          { id: a.id, products: [] },
          { id: c.id, products: [product] },
        ]),
    ],
    ['the relation builder', () => tagsOf(product.id).addAndRemove([c.id], [a.id])],
  ])('records A, B becoming B, C on both sides, through %s', async (_, write) => {
    await write();
    expect(Object.fromEntries(await app.newChanges())).toEqual({
      [`update Product ${product.id}`]: { tags: members([c.id], [a.id]) },
      [`update Tag ${a.id}`]: { products: members([], [product.id]) },
      [`update Tag ${c.id}`]: { products: members([product.id]) },
    });
  });

  it('puts columns and collections of one save() in one entry', async () => {
    await app.manager.save(Product, { id: product.id, stock: 3, tags: [a] });
    expect(await app.newChanges()).toEqual([
      [`update Product ${product.id}`, { stock: from(0, 3), tags: members([], [b.id]) }],
      [`update Tag ${b.id}`, { products: members([], [product.id]) }],
    ]);
  });

  it('lists the first members in the create, with the ids of cascaded ones', async () => {
    const { id, tags } = await app.manager.save(Product, {
      sku: newSku(),
      tags: [{ name: 'new' }],
    });
    const changes = Object.fromEntries(await app.newChanges());
    expect(Object.keys(changes)).toHaveLength(2);
    expect(changes[`create Product ${id}`].tags).toEqual(members([tags[0].id]));
    expect(changes[`create Tag ${tags[0].id}`].products).toEqual(members([id]));
  });

  it.each([
    ['remove()', () => app.manager.remove(Product, { id: product.id })],
    ['delete()', () => app.manager.delete(Product, product.id)],
  ])('lists the last members in the delete, through %s', async (_, write) => {
    await write();
    expect(Object.fromEntries(await app.newChanges())).toEqual({
      [`delete Product ${product.id}`]: expect.objectContaining({
        tags: members([], [a.id, b.id]),
      }),
      [`update Tag ${a.id}`]: { products: members([], [product.id]) },
      [`update Tag ${b.id}`]: { products: members([], [product.id]) },
    });
  });

  it('records nothing for the same members in another order, or for removing a stranger', async () => {
    await app.manager.save(Product, { id: product.id, tags: [b, a] });
    await tagsOf(product.id).remove(c.id);
    await tagsOf(product.id).addAndRemove([a.id], [a.id]);
    expect(await app.newChanges()).toEqual([]);
  });

  it('follows an owner whose key changes, without saying that its members did', async () => {
    const id = product.id + 1000;
    await app.manager.update(Product, product.id, { id });
    expect(Object.fromEntries(await app.newChanges())).toEqual({
      [`update Product ${id}`]: { id: from(product.id, id) },
      [`update Tag ${a.id}`]: { products: members([id], [product.id]) },
      [`update Tag ${b.id}`]: { products: members([id], [product.id]) },
    });
  });

  it('records only the audited side that declares the relation', async () => {
    @Entity()
    class Skill {
      @PrimaryGeneratedColumn() id;
    }
    @Entity()
    @Auditable()
    class Worker {
      @PrimaryGeneratedColumn() id;
      @ManyToMany(() => Skill) @JoinTable() skills;
      @ManyToMany(() => Worker) @JoinTable() mentors;
    }
    const { manager, newChanges } = await bootForTest(database, { entities: [Skill, Worker] });
    const skill = await manager.save(Skill, {});
    await manager.save(Worker, {});
    await manager.save(Worker, { skills: [skill], mentors: [{ id: 1 }] });
    await manager.delete(Skill, skill.id);
    expect(await newChanges()).toEqual([
      ['create Worker 1', created({ id: 1 })],
      ['create Worker 2', { id: from(null, 2), skills: members([1]), mentors: members([1]) }],
      ['update Worker 2', { skills: members([], [1]) }],
    ]);
  });
});

describe.each(inEachMode(databases))('one-to-many collections on $title', (database) => {
  const app = useApplication(database, { entities: shop });
  let category, product;

  beforeEach(async () => {
    category = await app.manager.save(Category, { name: 'chairs', products: [] });
    product = await app.manager.save(Product, { sku: newSku() });
    await app.newEntries();
  });

  it("holds a new child's final id in the parent's entry", async () => {
    const saved = await app.manager.save(Category, { name: 'new', products: [{ sku: 'child' }] });
    const { id } = saved.products[0];
    expect(await app.newChanges()).toEqual([
      [
        `create Category ${saved.id}`,
        { ...created({ id: saved.id, name: 'new' }), products: members([id]) },
      ],
      [
        `create Product ${id}`,
        created({ id, sku: 'child', stock: 0, deletedAt: null, category: saved.id }),
      ],
    ]);
  });

  const productsOf = (id) => app.manager.createQueryBuilder().relation(Category, 'products').of(id);

  it.each([
    [
      'save()',
      () => app.manager.save(Category, { id: category.id, products: [{ id: product.id }] }),
    ],
    [
      'save() without a transaction',
      () =>
        app.manager.save(
          Category,
          { id: category.id, products: [{ id: product.id }] },
          { transaction: false },
        ),
    ],
    ['the relation builder', () => productsOf(category).add(product.id)],
    [
      'the relation builder with an id as text',
      () => productsOf(String(category.id)).add(product.id),
    ],
  ])("records a change through the parent's collection on both, by %s", async (_, write) => {
    await write();
    await productsOf(category.id).remove(product.id);
    expect(await app.newChanges()).toEqual([
      [`update Product ${product.id}`, { category: from(null, category.id) }],
      [`update Category ${category.id}`, { products: members([product.id]) }],
      [`update Product ${product.id}`, { category: from(category.id, null) }],
      [`update Category ${category.id}`, { products: members([], [product.id]) }],
    ]);
  });

  it.each([
    ['save()', () => app.manager.save(Product, { id: product.id, category })],
    ['update()', () => app.manager.update(Product, product.id, { category: { id: category.id } })],
    [
      'the relation builder',
      () =>
        app.manager
          .createQueryBuilder()
          .relation(Product, 'category')
          .of(product.id)
          .set(category.id),
    ],
  ])('adds nothing to the parent of a child written on its own, by %s', async (_, write) => {
    await write();
    expect(await app.newChanges()).toEqual([
      [`update Product ${product.id}`, { category: from(null, category.id) }],
    ]);
  });

  function family(orphanedRowAction, auditChild = true) {
    @Entity()
    @Auditable()
    class Basket {
      @PrimaryGeneratedColumn() id;
      @OneToMany(() => Line, (line) => line.basket, { cascade: true }) lines;
    }
    @Entity()
    @Auditable({ enabled: auditChild })
    class Line {
      @PrimaryGeneratedColumn() id;
      @Column('int') quantity;
      @Column('int', { nullable: true }) basketId;
      @DeleteDateColumn() deletedAt;
      @ManyToOne(() => Basket, (basket) => basket.lines, { orphanedRowAction }) basket;
    }
    return [Basket, Line];
  }

  async function dropLine(entities) {
    const { manager, newChanges } = await bootForTest(database, { entities });
    const basket = await manager.save(entities[0], { lines: [{ quantity: 1 }, { quantity: 2 }] });
    await newChanges();
    await manager.save(entities[0], { id: basket.id, lines: [basket.lines[0]] });
    return newChanges();
  }

  const parentEntry = ['update Basket 1', { lines: members([], [2]) }];

  it.each([
    ['nullify', [['update Line 2', { basketId: from(1, null) }], parentEntry]],
    [
      'delete',
      [
        ['delete Line 2', deleted({ id: 2, quantity: 2, basketId: 1, deletedAt: null })],
        parentEntry,
      ],
    ],
    [
      'soft-delete',
      [['soft_delete Line 2', { deletedAt: from(null, expect.any(String)) }], parentEntry],
    ],
    ['disable', []],
  ])('records an orphan under orphanedRowAction %s', async (action, expected) => {
    expect(await dropLine(family(action))).toEqual(expected);
  });

  it('records the collection of a parent whose children are not audited', async () => {
    expect(await dropLine(family('delete', false))).toEqual([parentEntry]);
  });

  it('describes collections of both kinds in the order of their declaration', async () => {
    @Entity()
    @Auditable()
    class Album {
      @PrimaryGeneratedColumn() id;
      @ManyToMany(() => Song) @JoinTable() covers;
      @OneToMany(() => Song, (song) => song.album) songs;
      @ManyToMany(() => Song) @JoinTable() samples;
    }
    @Entity()
    class Song {
      @PrimaryGeneratedColumn() id;
      @ManyToOne(() => Album, (album) => album.songs) album;
    }
    const { manager, newEntries } = await bootForTest(database, { entities: [Album, Song] });
    const songs = [await manager.save(Song, {})];
    await manager.save(Album, { samples: songs, songs, covers: songs });
    const [{ description }] = await newEntries();
    expect(description).toBe('id: 1\ncovers: added 1\nsongs: added 1\nsamples: added 1');
  });
});
