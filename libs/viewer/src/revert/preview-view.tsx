import { Changes } from '../diff/changes.js';
import { Value } from '../diff/value.js';
import { ActionMark } from '../entry/marks.js';
import type { AuditAction, Conflict, RevertResult, Skipped } from '../server/types.js';
import { Few } from '../ui/few.js';
import { Notice } from '../ui/notices.js';
import { counted, Text } from '../ui/text.js';
import type { Preview } from './preview.js';

const OUTCOMES: Partial<Record<AuditAction, string>> = {
  create: 'will be brought back',
  update: 'will be updated',
  delete: 'will be deleted',
  soft_delete: 'will be soft-deleted',
  restore: 'will be restored',
};

const REASONS: Record<Skipped['reason'], string> = {
  masked: 'it is a secret, which the log does not hold',
  shortened: 'its old value was too long to record whole',
  erased: 'its old value was erased',
  dropped: 'the entity no longer has it',
  unrecorded: 'its changes are not all recorded',
  derived: 'it is a total that follows from other rows',
  missing: 'its row, or a member, is gone',
};

export function PreviewView({ conflicts, result, refusal }: Preview) {
  return (
    <>
      {refusal && (
        <Notice icon="warning" tone="bad" title="This cannot be reverted">
          <p class="sentence">
            <Text>{refusal}</Text>
          </p>
        </Notice>
      )}
      {conflicts.length > 0 && (
        <Notice
          icon="warning"
          tone="warning"
          title={`${counted(conflicts.length, 'field has', 'fields have')} changed since`}
        >
          {!!result?.changes.length && (
            <p>To keep the later work, cancel. A revert would overwrite it.</p>
          )}
          <div class="conflicts">
            <Few items={conflicts} limit={10}>
              {(conflict) => <ConflictView conflict={conflict} result={result} />}
            </Few>
          </div>
        </Notice>
      )}
      {result?.changes.length === 0 && conflicts.length === 0 && (
        <Notice icon="check" title="There is nothing to change">
          <p>All that can be reverted is already as it was.</p>
        </Notice>
      )}
      <Few items={result?.changes ?? []} limit={20}>
        {({ action, entityType, entityId, changes }) => (
          <section class="outcome">
            <h3>
              <ActionMark action={action} />
              <span>
                <Text>{`${entityType} ${entityId}`}</Text>{' '}
                <span class="muted">{OUTCOMES[action]}</span>
              </span>
            </h3>
            <Changes action={action} changes={changes} />
          </section>
        )}
      </Few>
      {result && result.skipped.length > 0 && (
        <Notice icon="lock" title="Not reverted">
          <Few items={result.skipped} limit={10}>
            {(skipped) => (
              <p>
                <FieldName {...skipped} />: {REASONS[skipped.reason]}.
              </p>
            )}
          </Few>
        </Notice>
      )}
    </>
  );
}

function FieldName({ entityType, entityId, field }: Conflict | Skipped) {
  return (
    <>
      <b class="code">
        <Text>{field}</Text>
      </b>{' '}
      of <Text>{`${entityType} ${entityId}`}</Text>
    </>
  );
}

/** A conflict that is not about a value of the row shows in what a forced revert would do. */
function causeOf(conflict: Conflict, result?: RevertResult): string | undefined {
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

function ConflictView({ conflict, result }: { conflict: Conflict; result?: RevertResult }) {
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
    </div>
  );
}
