import { Value } from '../diff/value.js';
import { When, Who } from '../entry/marks.js';
import type { RevertConflict, Entry, RevertResult } from '../server/types.js';
import { useLoaded } from '../server/use-loaded.js';
import { TruncatedList } from '../ui/truncated-list.js';
import { Notice } from '../ui/notices.js';
import { counted } from '../ui/text.js';
import { FieldName } from './field-name.js';
import { settersOf } from './setters.js';

/** `result` is what a forced revert would do. */
export function Conflicts({
  conflicts,
  result,
}: {
  conflicts: RevertConflict[];
  result?: RevertResult;
}) {
  const setters = useLoaded(JSON.stringify(conflicts), (signal) => settersOf(conflicts, signal));
  const items = conflicts.map((conflict, index) => ({ conflict, setter: setters.value?.[index] }));
  return (
    <Notice
      icon="warning"
      tone="warning"
      title={`${counted(conflicts.length, 'field has', 'fields have')} changed since`}
    >
      {!!result?.changes.length && (
        <p>To keep the later work, cancel. A revert would overwrite it.</p>
      )}
      <div class="conflicts">
        <TruncatedList items={items} limit={10}>
          {(item) => <ConflictView {...item} result={result} />}
        </TruncatedList>
      </div>
    </Notice>
  );
}

/** A conflict that is not about a value of the row shows in what a forced revert would do. */
function causeOf(conflict: RevertConflict, result?: RevertResult): string | undefined {
  const { entityType, entityId, field, expected, actual } = conflict;
  const isItsRow = (each: { entityType: string | null; entityId: string | null }) =>
    each.entityType === entityType && each.entityId === entityId;
  const row = result?.changes.find(isItsRow);
  const isDeleted = row?.action === 'delete' && !Object.hasOwn(row.changes, field);
  if (isDeleted && expected === 0 && typeof actual === 'number') {
    return `${counted(actual, 'other row has', 'other rows have')} come to point at it, and would be deleted or unlinked with it.`;
  }
  const isGone = result?.skipped.some((each) => isItsRow(each) && each.reason === 'missing');
  return isGone && !row && actual === null ? 'The row is gone, or has another key.' : undefined;
}

function ConflictView(props: { conflict: RevertConflict; setter?: Entry; result?: RevertResult }) {
  const { conflict, setter, result } = props;
  const cause = causeOf(conflict, result);
  return (
    <div>
      <p>
        <FieldName {...conflict} />
      </p>
      {cause ? (
        <p class="muted">{cause}</p>
      ) : (
        <dl class="facts">
          <dt>Was left as</dt>
          <dd>
            <Value of={conflict.expected} />
          </dd>
          <dt>Is now</dt>
          <dd>
            <Value of={conflict.actual} />
          </dd>
        </dl>
      )}
      {!cause && setter && (
        <p class="byline">
          <span class="muted">Set by</span>
          <Who entry={setter} />
          <When entry={setter} format="short" />
        </p>
      )}
    </div>
  );
}
