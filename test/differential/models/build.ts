import { Auditable } from 'nestjs-audit-trail';
import * as orm from 'typeorm';

class Code {
  constructor(text) {
    this.text = text;
  }
  toStored() {
    return this.text;
  }
}

const orNull = (map) => (value) => (value === null || value === undefined ? value : map(value));
const text = (transformer) => orm.PrimaryColumn({ type: 'varchar', length: 20, transformer });
const int = () => orm.PrimaryColumn({ type: 'int' });
const nullable = (type) => orm.Column({ type, nullable: true });

/** Each kind of key: its properties, and the id of the nth row. */
const KEYS = {
  int: [() => ({ id: int() }), (n) => ({ id: n })],
  generated: [() => ({ id: orm.PrimaryGeneratedColumn({ type: 'int' }) }), (n) => ({ id: n })],
  text: [() => ({ id: text() }), (n) => ({ id: `k'${n}` })],
  uuid: [
    () => ({ id: orm.PrimaryColumn({ type: 'uuid' }) }),
    (n) => ({ id: `01900000-0000-4000-8000-00000000000${n}` }),
  ],
  bigint: [() => ({ id: orm.PrimaryColumn({ type: 'bigint' }) }), (n) => ({ id: `900000000${n}` })],
  composite: [
    () => ({ id: int(), part: text() }),
    (n) => ({ id: (n + 1) >> 1, part: `p${n % 2}` }),
  ],
  embedded: [
    () => ({ key: embedded('Key', { id: int(), part: int() }) }),
    (n) => ({ key: { id: n, part: 7 } }),
  ],
  valueObject: [
    () => ({
      id: text({ to: orNull((code) => code.toStored()), from: orNull((it) => new Code(it)) }),
    }),
    (n) => ({ id: new Code(`c${n}`) }),
  ],
  prefixed: [
    () => ({ id: text({ to: orNull((id) => `x${id}`), from: orNull((id) => id.slice(1)) }) }),
    (n) => ({ id: `i${n}` }),
  ],
};
KEYS.shared = KEYS.int;

function classNamed(name, base) {
  return Object.defineProperty(base ? class extends base {} : class {}, 'name', { value: name });
}

function decorate(type, properties) {
  for (const [name, decorators] of Object.entries(properties)) {
    for (const decorator of [decorators].flat()) decorator(type.prototype, name);
  }
  return type;
}

function embedded(name, properties) {
  const type = decorate(classNamed(name), properties);
  return orm.Column(() => type);
}

/**
 * The entity classes of a design, and for each `node` what a test needs in order to write to it.
 * The classes are new at each call, as TypeORM changes their metadata when it builds it.
 */
export function buildModel(design) {
  const nodes = [];
  for (const each of design.entities) nodes.push(buildEntity(each, nodes));
  const relations = design.relations.map((each, at) => buildRelation(each, `r${at}`, nodes));
  return { nodes, relations, entities: nodes.flatMap(({ types }) => types) };
}

function buildEntity(design, earlier) {
  const name = `E${earlier.length}`;
  const base = classNamed(`${name}Base`);
  const type = classNamed(name, base);
  const holder = design.inheritance === 'abstract' ? base : type;
  const [keyProperties, idOf] = KEYS[design.key];
  decorate(holder, { ...keyProperties(), n: nullable('int') });

  const node = { ...design, type, idOf, types: [type], extra: classNamed(`${name}Extra`) };
  const partner = earlier.find(({ key }) => KEYS[key] === KEYS.int || key === 'generated');
  if (design.key === 'shared' && partner) {
    const toPartner = orm.OneToOne(() => partner.type, {
      onDelete: 'CASCADE',
      onUpdate: 'CASCADE',
    });
    decorate(type, { partner: [toPartner, orm.JoinColumn({ name: 'id' })] });
  }
  if (design.hasEmbedded) {
    decorate(node.extra, { n: nullable('int'), inner: embedded('Inner', { n: nullable('int') }) });
    decorate(holder, { extra: orm.Column(() => node.extra) });
  }
  if (design.isSoftDeletable) decorate(holder, { gone: orm.DeleteDateColumn() });
  if (design.isVersioned) decorate(holder, { version: orm.VersionColumn({ type: 'int' }) });
  if (design.tree !== 'none') {
    Reflect.defineMetadata('design:type', type, type.prototype, 'parent');
    decorate(type, {
      parent: orm.TreeParent({ onDelete: 'CASCADE' }),
      children: orm.TreeChildren(),
    });
    orm.Tree(design.tree)(type);
  }

  const table = name.toLowerCase();
  orm.Entity(table, { synchronize: design.inheritance !== 'sameTable' })(type);
  if (design.isAudited) Auditable()(type);
  const subclassBy = {
    singleTable: orm.ChildEntity(),
    ownTable: orm.Entity(`${table}_sub`),
    sameTable: orm.Entity(table),
  }[design.inheritance];
  if (subclassBy) {
    node.subclass = decorate(classNamed(`${name}Sub`, type), { more: nullable('int') });
    subclassBy(node.subclass);
    node.types.push(node.subclass);
  }
  if (design.inheritance === 'singleTable') {
    orm.TableInheritance({ column: { type: 'varchar', name: 'kind' } })(type);
  }
  return node;
}

function buildRelation(design, name, nodes) {
  const { kind, inverse, place, constraint, onDelete, onUpdate } = design;
  const [from, to] = [nodes[design.from % nodes.length], nodes[design.to % nodes.length]];
  const isEmbedded = place === 'embedded' && from.hasEmbedded;
  const owner = (place === 'subclass' && from.subclass) || from.type;
  const path = isEmbedded ? `extra.${name}` : name;
  const back = inverse === 'none' ? undefined : `${name}Back`;
  const options = {
    onDelete: kind === 'manyToMany' && onDelete === 'SET NULL' ? undefined : onDelete,
    onUpdate,
    cascade: design.cascade,
    lazy: design.isLazy && !isEmbedded,
    deferrable: constraint === 'deferred' ? 'INITIALLY DEFERRED' : undefined,
    createForeignKeyConstraints: constraint !== 'none',
  };

  const [Own, Other] = {
    manyToOne: [orm.ManyToOne, orm.OneToMany],
    oneToOne: [orm.OneToOne, orm.OneToOne],
    manyToMany: [orm.ManyToMany, orm.ManyToMany],
  }[kind];
  const own = [
    back && inverse !== 'inverseOnly'
      ? Own(() => to.type, back, options)
      : Own(() => to.type, options),
  ];
  const other = [Other(() => owner, path, { deferrable: options.deferrable })];
  const hasSingleKeys = [from, to].every(({ key }) => key !== 'composite' && key !== 'embedded');
  if (kind === 'manyToMany' && inverse === 'twoJoinTables' && hasSingleKeys) {
    const joinTable = (one, two) =>
      orm.JoinTable({ name, joinColumn: { name: one }, inverseJoinColumn: { name: two } });
    own.push(joinTable('a', 'b'));
    other.push(joinTable('b', 'a'));
  } else if (kind === 'manyToMany') {
    own.push(orm.JoinTable());
  } else if (place === 'keyColumn' && to.key === 'composite' && KEYS[from.key] === KEYS.int) {
    own.push(
      orm.JoinColumn([
        { name: 'id', referencedColumnName: 'id' },
        { name: `${name}Part`, referencedColumnName: 'part' },
      ]),
    );
  } else if (place === 'ownColumn' && KEYS[to.key] === KEYS.int) {
    decorate(owner, { [`${name}Id`]: nullable('int') });
    own.push(orm.JoinColumn({ name: `${name}Id` }));
  } else if (kind === 'oneToOne') {
    own.push(orm.JoinColumn());
  }
  decorate(isEmbedded ? from.extra : owner, { [name]: own });
  if (back) decorate(to.type, { [back]: other });

  const isToMany = kind === 'manyToMany';
  const sides = [{ type: owner, node: from, path, other: to, isToMany }];
  if (back) {
    sides.push({ type: to.type, node: to, path: back, other: from, isToMany: kind !== 'oneToOne' });
  }
  return sides;
}
