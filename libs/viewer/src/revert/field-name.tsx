import type { RevertConflict, SkippedField } from '../server/types.js';
import { Text } from '../ui/text.js';

/** "price of Product 12" */
export function FieldName({ entityType, entityId, field }: RevertConflict | SkippedField) {
  return (
    <>
      <b class="code">
        <Text>{field}</Text>
      </b>{' '}
      of <Text>{`${entityType} ${entityId}`}</Text>
    </>
  );
}
