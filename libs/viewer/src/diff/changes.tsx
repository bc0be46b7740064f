import type { AuditAction, FieldChange, Json } from '../server/types.js';
import { TruncatedList } from '../ui/truncated-list.js';
import { Text } from '../ui/text.js';
import './diff.css';
import { isNested, shortText } from './json.js';
import { JsonDiff } from './json-diff.js';
import { Sides } from './sides.js';
import { Value } from './value.js';
import { WordDiff } from './word-diff.js';

interface Props {
  action: AuditAction;
  changes: Record<string, FieldChange>;
}

/** An entry with such an action lists every value of the row, as either old or new. */
export function isOfWholeRow(action: AuditAction): boolean {
  return action === 'create' || action === 'delete';
}

export function Changes({ action, changes }: Props) {
  return (
    <dl class={isOfWholeRow(action) ? 'changes whole-row' : 'changes'}>
      {Object.entries(changes).map(([field, change]) => (
        <div key={field}>
          <dt class="code">
            <Text>{field}</Text>
          </dt>
          <dd>
            <Change action={action} change={change} />
          </dd>
        </div>
      ))}
    </dl>
  );
}

export function Change({ action, change }: { action: AuditAction; change: FieldChange }) {
  if ('added' in change) {
    return (
      <div class="members">
        <Members ids={change.added} kind="added" />
        <Members ids={change.removed} kind="removed" />
      </div>
    );
  }
  if (action === 'create') return <Sides after={<Value of={change.new} />} />;
  if (action === 'delete') return <Sides before={<Value of={change.old} />} />;
  return <Difference before={change.old} after={change.new} />;
}

function Difference({ before, after }: { before: Json; after: Json }) {
  if (isNested(before) && isNested(after)) return <JsonDiff before={before} after={after} />;
  if (typeof before === 'string' && typeof after === 'string' && before !== after) {
    return <WordDiff before={before} after={after} />;
  }
  return <Sides before={<Value of={before} />} after={<Value of={after} />} />;
}

function Members({ ids, kind }: { ids: Json[]; kind: 'added' | 'removed' }) {
  if (ids.length === 0) return null;
  return (
    <div class={kind}>
      <span class="muted">{kind === 'added' ? 'Added' : 'Removed'}</span>
      <TruncatedList items={ids} limit={40}>
        {(id) => (
          <span class="member code">
            <Text>{shortText(id)}</Text>
          </span>
        )}
      </TruncatedList>
    </div>
  );
}
