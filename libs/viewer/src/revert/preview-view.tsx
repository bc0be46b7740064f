import { Changes, isOfWholeRow } from '../diff/changes.js';
import { ActionMark } from '../entry/marks.js';
import type { AuditAction, Entry, RevertResult, SkippedField } from '../server/types.js';
import { TruncatedList } from '../ui/truncated-list.js';
import { Icon } from '../ui/icon.js';
import { Notice } from '../ui/notices.js';
import { Text } from '../ui/text.js';
import { Conflicts } from './conflicts.js';
import { FieldName, RowName } from './field-name.js';
import type { Preview } from './preview.js';
import { TakenKeys } from './taken-keys.js';

const OUTCOMES: Partial<Record<AuditAction, string>> = {
  create: 'will be brought back',
  update: 'will be updated',
  delete: 'will be deleted',
  soft_delete: 'will be soft-deleted',
  restore: 'will be restored',
};

const REASONS: Record<SkippedField['reason'], string> = {
  masked: 'it is a secret, which the log does not hold',
  shortened: 'its old value was too long to record whole',
  erased: 'its old value was erased',
  dropped: 'the entity no longer has it',
  unrecorded: 'its changes are not all recorded',
  derived: 'it is a total that follows from other rows',
  missing: 'its row, or a member, is gone',
};

export function PreviewView({
  conflicts,
  areTaken,
  result,
  refusal,
  entry,
}: Preview & { entry: Entry }) {
  const related = result?.related ?? [];
  return (
    <>
      {refusal && (
        <Notice
          icon="warning"
          tone={result ? 'warning' : 'bad'}
          title={result ? 'Not all of it can come back' : 'This cannot be reverted'}
        >
          <p class="sentence">
            <Text>{refusal}</Text>
          </p>
        </Notice>
      )}
      {conflicts.length > 0 &&
        (areTaken ? (
          <TakenKeys conflicts={conflicts} />
        ) : (
          <Conflicts conflicts={conflicts} result={result} />
        ))}
      {result?.changes.length === 0 && conflicts.length === 0 && (
        <Notice icon="check" title="There is nothing to change">
          <p>All that can be reverted is already as it was.</p>
        </Notice>
      )}
      <TruncatedList items={result?.changes ?? []} limit={20}>
        {(row) => <Outcome row={row} rows={result?.changes ?? []} entry={entry} />}
      </TruncatedList>
      {related.length > 0 && (
        <Notice icon="warning" tone="warning" title="These went with it, and stay missing">
          <TruncatedList items={related} limit={10}>
            {(row) => (
              <p>
                {row.fields ? (
                  <FieldName {...row} field={row.fields.join(', ')} />
                ) : (
                  <RowName {...row} />
                )}
              </p>
            )}
          </TruncatedList>
        </Notice>
      )}
      {result && result.skipped.length > 0 && (
        <Notice icon="lock" title="Not reverted">
          <TruncatedList items={result.skipped} limit={10}>
            {(skipped) => (
              <p>
                <FieldName {...skipped} />: {REASONS[skipped.reason]}.
              </p>
            )}
          </TruncatedList>
        </Notice>
      )}
    </>
  );
}

/** Among several, whole rows and the links that come back with them are collapsed, to keep the list readable. */
function Outcome({
  row,
  rows,
  entry,
}: {
  row: RevertResult['changes'][number];
  rows: RevertResult['changes'];
  entry: Entry;
}) {
  const isAlone = rows.length === 1;
  const isAmongRestored = rows.some(
    (each) => each.action === 'create' || each.action === 'restore',
  );
  const { action, changes } = row;
  const isOwnRow = row.entityType === entry.entityType && row.entityId === entry.entityId;
  return (
    <details class="outcome" open={isAlone || !(isOfWholeRow(action) || isAmongRestored)}>
      <summary>
        <ActionMark action={action} />
        <strong>
          <RowName {...row} /> <span class="muted">{OUTCOMES[action]}</span>
        </strong>
        <Icon name="open" />
      </summary>
      <Changes action={action} changes={changes} labels={isOwnRow ? entry.labels : undefined} />
    </details>
  );
}
