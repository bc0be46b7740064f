import { Value } from '../diff/value.js';
import { Link } from '../navigation/link.js';
import { hrefTo } from '../navigation/url.js';
import { searchFor } from '../search/words.js';
import type { Json } from '../server/types.js';
import { revealed, Text } from '../ui/text.js';
import { idText, labelOf, type RowLabels } from './labels.js';
import './names.css';

/** The row that an id points at, by its label if it has one. The id stays in sight. */
export function RelatedRow({ id, labels }: { id: Json; labels?: RowLabels }) {
  const label = labelOf(labels, id);
  if (!label) return <Value of={id} />;
  return (
    <span class="related-row">
      <Link href={hrefTo({ q: searchFor(label) })} title="Search for this name">
        <Text>{label}</Text>
      </Link>{' '}
      <span class="row-id code clipped" title={revealed(`id ${idText(id)}`)}>
        <Text>{idText(id)}</Text>
      </span>
    </span>
  );
}
