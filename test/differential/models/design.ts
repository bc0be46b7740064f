import fc from 'fast-check';

const often = (usual, ...others) =>
  fc.oneof({ arbitrary: fc.constant(usual), weight: 2 }, fc.constantFrom(...others));
const sometimes = often(false, true);

const entity = fc.record({
  key: fc.constantFrom(
    ...['int', 'generated', 'text', 'uuid', 'bigint', 'composite', 'embedded'],
    ...['valueObject', 'prefixed', 'shared'],
  ),
  inheritance: often('none', 'abstract', 'singleTable', 'singleTable', 'ownTable', 'sameTable'),
  tree: often('none', 'closure-table', 'materialized-path', 'nested-set'),
  hasEmbedded: fc.boolean(),
  isSoftDeletable: sometimes,
  isVersioned: sometimes,
  isAudited: fc.oneof({ arbitrary: fc.constant(true), weight: 5 }, fc.constant(false)),
});

/** `from` and `to` count round the entities, so a relation can lead anywhere, also in a circle. */
const relation = fc.record({
  kind: fc.constantFrom('manyToOne', 'manyToOne', 'oneToOne', 'manyToMany', 'manyToMany'),
  from: fc.nat(5),
  to: fc.nat(5),
  /** Which sides name the other. With `none` there is no inverse property at all. */
  inverse: fc.constantFrom('none', 'both', 'both', 'inverseOnly', 'twoJoinTables'),
  /** `keyColumn` makes the entity's own key a part of the foreign key. */
  place: often('entity', 'subclass', 'embedded', 'ownColumn', 'keyColumn'),
  onDelete: fc.constantFrom('CASCADE', 'SET NULL', 'NO ACTION'),
  onUpdate: fc.constantFrom('CASCADE', 'NO ACTION'),
  constraint: often('immediate', 'deferred', 'deferred', 'none'),
  cascade: sometimes,
  isLazy: sometimes,
});

/** A description of a model, from which `buildModel` makes entity classes. */
export const design = fc.record({
  entities: fc.array(entity, { minLength: 1, maxLength: 3, size: 'max' }),
  relations: fc.array(relation, { maxLength: 5, size: 'max' }),
});
