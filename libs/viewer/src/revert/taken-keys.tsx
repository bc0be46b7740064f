import { Link } from '../navigation/link.js';
import { hrefOfEntity } from '../navigation/url.js';
import type { RevertConflict } from '../server/types.js';
import { Notice } from '../ui/notices.js';
import { counted } from '../ui/text.js';
import { TruncatedList } from '../ui/truncated-list.js';
import { FieldName, RowName } from './field-name.js';

/** The ids and unique values that a revert needs, and the rows that have them now. */
export function TakenKeys({ conflicts }: { conflicts: RevertConflict[] }) {
  return (
    <Notice
      icon="warning"
      tone="warning"
      title={`${counted(conflicts.length, 'field is', 'fields are')} in the way`}
    >
      <div class="conflicts">
        <TruncatedList items={conflicts} limit={10}>
          {({ takenBy, ...conflict }) => (
            <div>
              <p>
                <FieldName {...conflict} />
              </p>
              <p>
                <span class="muted">It is taken by</span>{' '}
                {takenBy ? (
                  <Link href={hrefOfEntity(takenBy)}>
                    <RowName {...takenBy} />
                  </Link>
                ) : (
                  'another row'
                )}
              </p>
            </div>
          )}
        </TruncatedList>
      </div>
    </Notice>
  );
}
