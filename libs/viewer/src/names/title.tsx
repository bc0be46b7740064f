import { ACTION_NAMES, titleOf } from '../entry/marks.js';
import type { Entry } from '../server/types.js';
import { revealed, shortened, Text } from '../ui/text.js';
import { fieldName } from './labels.js';
import './names.css';

const MAX_LABEL_LENGTH = 80;

/** The title's text before and after the place of the row's label. */
function around(entry: Entry, label: string): [before: string, after: string] {
  const title = titleOf(entry);
  const id = ` ${entry.entityId}`;
  const idAt = `${title}: `.indexOf(`${id}: `);
  if (title.startsWith(`${ACTION_NAMES[entry.action]} `) && idAt >= 0) {
    const fields = title.slice(idAt + id.length);
    return [
      title.slice(0, idAt + 1),
      fields.replace(/[^:, ]+/g, (field) => fieldName(entry.labels, field)),
    ];
  }
  // The application wrote this title, and may have named the row itself.
  const labelAt = ` ${title} `.indexOf(` ${label} `);
  if (labelAt < 0) return [`${title} · `, ''];
  return [title.slice(0, labelAt), title.slice(labelAt + label.length)];
}

/** An entry's title, with the row's label in place of its id: "Updated Listing Lighthouse: host". */
export function Title({ entry }: { entry: Entry }) {
  const label = entry.entityLabel;
  if (!label) return <Text>{titleOf(entry)}</Text>;
  const [before, after] = around(entry, label);
  return (
    <>
      <Text>{before}</Text>
      <span class="row-label" title={revealed(`${label}\n${entry.entityType} ${entry.entityId}`)}>
        <Text>{shortened(label, MAX_LABEL_LENGTH)}</Text>
      </span>
      <Text>{after}</Text>
    </>
  );
}
