import type { ObjectLiteral } from 'typeorm';
import type { ColumnMetadata } from '../../metadata/column.js';
import type { ChangeMap, PersistSubject } from './internals.js';
import type { SavedRow } from '../statements/write-interceptor.js';

export function savedRowOf(subject: PersistSubject): SavedRow {
  const concerns = (column: ColumnMetadata) => (change: ChangeMap) =>
    change.column === column || (change.relation?.joinColumns.includes(column) ?? false);
  return {
    metadata: subject.metadata,
    entity: subject.entity,
    willBe: fateOf(subject),
    id: () => subject.identifier,
    valueFor(column) {
      const value = subject.changeMaps.findLast(concerns(column))?.value;
      if (typeof value !== 'object' || value === null || !column.referencedColumn) return value;
      // A related row is given as an entity, an id, or another subject of the same call.
      const related =
        'changeMaps' in value
          ? ((value as PersistSubject).entity ?? (value as PersistSubject).identifier)
          : value;
      return column.referencedColumn.getEntityValue(related as ObjectLiteral) as unknown;
    },
    leave(column) {
      subject.changeMaps = subject.changeMaps.filter((change) => !concerns(column)(change));
    },
  };
}

function fateOf(subject: PersistSubject): SavedRow['willBe'] {
  if (subject.mustBeInserted) return 'inserted';
  if (subject.mustBeRemoved) return 'removed';
  const isUpdated = subject.mustBeUpdated || subject.mustBeSoftRemoved || subject.mustBeRecovered;
  return isUpdated ? 'updated' : 'untouched';
}
