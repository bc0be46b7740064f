import type { Entry } from '../server/types.js';
import { revealed, Text } from '../ui/text.js';

type Row = Pick<Entry, 'entityType' | 'entityId' | 'entityLabel'>;

/** "Listing Lighthouse", or "Listing 7" if the row has no label. */
export function nameOf({ entityType, entityId, entityLabel }: Row): string {
  return `${entityType} ${entityLabel ?? entityId}`;
}

export function RowName({ entityType, entityId, entityLabel }: Row) {
  if (!entityLabel) return <Text>{`${entityType} ${entityId}`}</Text>;
  return (
    <span title={revealed(`${entityType} ${entityId}`)}>
      <Text>{`${entityType}`}</Text>{' '}
      <b>
        <Text>{entityLabel}</Text>
      </b>
    </span>
  );
}

/** "price of Product 12" */
export function FieldName({ field, ...row }: Row & { field: string }) {
  return (
    <>
      <b class="code">
        <Text>{field}</Text>
      </b>{' '}
      of <RowName {...row} />
    </>
  );
}
