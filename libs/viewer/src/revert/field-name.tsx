import type { Conflict, Skipped } from '../server/types.js';
import { Text } from '../ui/text.js';

/** "price of Product 12" */
export function FieldName({ entityType, entityId, field }: Conflict | Skipped) {
  return (
    <>
      <b class="code">
        <Text>{field}</Text>
      </b>{' '}
      of <Text>{`${entityType} ${entityId}`}</Text>
    </>
  );
}
