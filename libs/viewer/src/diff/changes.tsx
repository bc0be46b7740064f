import { labelOf, labelsOfField, type Labels, type RowLabels } from '../names/labels.js';
import { RelatedRow } from '../names/related-row.js';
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
  labels?: Labels;
}

/** An entry with such an action lists every value of the row, as either old or new. */
export function isOfWholeRow(action: AuditAction): boolean {
  return action === 'create' || action === 'delete';
}

export function Changes({ action, changes, labels }: Props) {
  return (
    <dl class={isOfWholeRow(action) ? 'changes whole-row' : 'changes'}>
      {Object.entries(changes).map(([field, change]) => (
        <div key={field}>
          <dt class="code">
            <Text>{field}</Text>
          </dt>
          <dd>
            <Change action={action} change={change} labels={labelsOfField(labels, field)} />
          </dd>
        </div>
      ))}
    </dl>
  );
}

export function Change(props: { action: AuditAction; change: FieldChange; labels?: RowLabels }) {
  const { action, change, labels } = props;
  if ('added' in change) {
    return (
      <div class="members">
        <Members ids={change.added} kind="added" labels={labels} />
        <Members ids={change.removed} kind="removed" labels={labels} />
      </div>
    );
  }
  const before = <RelatedRow id={change.old} labels={labels} />;
  const after = <RelatedRow id={change.new} labels={labels} />;
  if (action === 'create') return <Sides after={after} />;
  if (action === 'delete') return <Sides before={before} />;
  if (labels) return <Sides before={before} after={after} />;
  return <Difference before={change.old} after={change.new} />;
}

function Difference({ before, after }: { before: Json; after: Json }) {
  if (isNested(before) && isNested(after)) return <JsonDiff before={before} after={after} />;
  if (typeof before === 'string' && typeof after === 'string' && before !== after) {
    return <WordDiff before={before} after={after} />;
  }
  return <Sides before={<Value of={before} />} after={<Value of={after} />} />;
}

function Members(props: { ids: Json[]; kind: 'added' | 'removed'; labels?: RowLabels }) {
  const { ids, kind, labels } = props;
  if (ids.length === 0) return null;
  return (
    <div class={kind}>
      <span class="muted">{kind === 'added' ? 'Added' : 'Removed'}</span>
      <TruncatedList items={ids} limit={40}>
        {(id) =>
          labelOf(labels, id) ? (
            <span class="member">
              <RelatedRow id={id} labels={labels} />
            </span>
          ) : (
            <span class="member code">
              <Text>{shortText(id)}</Text>
            </span>
          )
        }
      </TruncatedList>
    </div>
  );
}
