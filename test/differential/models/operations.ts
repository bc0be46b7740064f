import fc from 'fast-check';

const row = fc.integer({ min: 1, max: 4 });
const at = (items, index) => items[index % items.length];

const relationOf = (manager, side, id) =>
  manager.createQueryBuilder().relation(side.type, side.path).of(side.node.idOf(id));

function valuesOf(node, type, id, n) {
  return {
    ...node.idOf(id),
    n,
    ...(node.hasEmbedded && { extra: { n, inner: { n: n + 1 } } }),
    ...(type === node.subclass && { more: n }),
  };
}

function saveRelation(manager, { side, id, others }) {
  const ids = others.map((other) => side.other.idOf(other));
  const value = side.isToMany ? ids : (ids[0] ?? null);
  const related = side.path.split('.').reduceRight((inner, name) => ({ [name]: inner }), value);
  return manager.save(side.type, { ...side.node.idOf(id), ...related });
}

function link(manager, { side, id, others }) {
  const ids = others.map((other) => side.other.idOf(other));
  const relation = relationOf(manager, side, id);
  return side.isToMany ? relation.add(ids) : relation.set(ids[0] ?? null);
}

/** Each way to write. Those with a `side` go through one end of a relation. */
export const OPERATIONS = {
  save: (m, { node, type, id, n }) => m.save(type, m.create(type, valuesOf(node, type, id, n))),
  insert: (m, { node, type, id, n }) => m.insert(type, valuesOf(node, type, id, n)),
  upsert: (m, { node, type, id, n }) =>
    m.upsert(
      type,
      valuesOf(node, type, id, n),
      m.connection.getMetadata(type).primaryColumns.map(({ propertyPath }) => propertyPath),
    ),
  update: (m, { node, type, id, n }) =>
    m.update(type, node.idOf(id), type === node.subclass ? { more: n } : { n }),
  changeKey: (m, { node, type, id }) => m.update(type, node.idOf(id), node.idOf(id + 4)),
  delete: (m, { node, type, id }) => m.delete(type, node.idOf(id)),
  remove: (m, { node, type, id }) => m.remove(type, node.idOf(id)),
  softDelete: (m, { node, type, id }) => m.softDelete(type, node.idOf(id)),
  moveInTree: (m, { node, id, others }) =>
    m.save(node.type, { ...node.idOf(id), parent: others[0] < id ? node.idOf(others[0]) : null }),
  saveRelation,
  link,
  unlink: (m, { side, id, others }) =>
    relationOf(m, side, id).remove(others.map((other) => side.other.idOf(other))),
  /** Only a deferred key, or none, lets this through. */
  linkBeforeInsert: (manager, { side, id, n }) =>
    manager.transaction(async (m) => {
      await link(m, { side, id, others: [9] });
      await m.insert(side.other.type, valuesOf(side.other, side.other.type, 9, n));
    }),
};

const THROUGH_RELATION = ['saveRelation', 'link', 'unlink', 'linkBeforeInsert'];

const operation = fc.record({
  name: fc.constantFrom(...Object.keys(OPERATIONS), 'saveRelation', 'link', 'saveRelation'),
  entity: fc.nat(5),
  variant: fc.nat(1),
  relation: fc.nat(9),
  id: row,
  n: fc.nat(3),
  others: fc.uniqueArray(row, { maxLength: 2 }),
});

export const operations = fc.array(operation, { minLength: 10, maxLength: 30, size: 'max' });

/** The operations that give every entity three rows to start with. */
export function firstRows({ entities }) {
  return entities.flatMap((_, entity) =>
    [1, 2, 3].map((id) => ({
      name: 'save',
      entity,
      variant: id >> 1,
      relation: 0,
      id,
      n: 0,
      others: [],
    })),
  );
}

/** Nothing for an operation that the model has no use for. */
export function perform(manager, { nodes, relations }, step) {
  const node = at(nodes, step.entity);
  const side = at(relations.flat(), step.relation);
  if (!side && THROUGH_RELATION.includes(step.name)) return undefined;
  if (step.name === 'moveInTree' && node.tree === 'none') return undefined;
  return OPERATIONS[step.name](manager, {
    ...step,
    node,
    side,
    type: at(node.types, step.variant),
  });
}
