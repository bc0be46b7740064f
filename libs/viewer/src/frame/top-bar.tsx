import { verification } from '../integrity/verification.js';
import { Link } from '../navigation/link.js';
import { hrefTo, useSearchParams } from '../navigation/url.js';
import { SearchBox } from '../search/search-box.js';
import { switchToken, token } from '../server/session.js';
import type { Capabilities } from '../server/types.js';
import { useStore } from '../ui/store.js';
import { Icon } from '../ui/icon.js';
import { DataSourceChooser } from './data-source-chooser.js';
import { Shortcuts } from './shortcuts.js';
import { switchTheme } from './theme.js';

/** `capabilities` is undefined until the guards have accepted the user. */
export function TopBar({ capabilities }: { capabilities?: Capabilities }) {
  const view = useSearchParams().get('view');
  const [isDeleted, isIntegrity] = [view === 'deleted', view === 'integrity'];
  const { verdict } = useStore(verification);
  return (
    <header class="top-bar">
      <Link class="brand" href={hrefTo({})} aria-label="Audit trail">
        <Icon name="trail" />
        <span>Audit trail</span>
      </Link>
      {capabilities && (
        <nav>
          <Link href={hrefTo({})} aria-current={!isDeleted && !isIntegrity}>
            Timeline
          </Link>
          <Link href={hrefTo({ view: 'deleted' })} aria-current={isDeleted}>
            Deleted
          </Link>
          <Link href={hrefTo({ view: 'integrity' })} aria-current={isIntegrity}>
            Integrity
            {!capabilities.integrity && <span class="tag">off</span>}
            {capabilities.integrity && verdict && (
              <span class="tag" data-tone={verdict.ok ? 'good' : 'bad'}>
                {verdict.ok ? 'verified' : 'failed'}
              </span>
            )}
          </Link>
        </nav>
      )}
      {capabilities && <SearchBox />}
      <div class="buttons">
        {capabilities?.dataSources && <DataSourceChooser names={capabilities.dataSources} />}
        {capabilities && <Shortcuts />}
        <button
          class="button quiet square"
          aria-label="Switch between light and dark"
          title="Switch between light and dark"
          onClick={switchTheme}
        >
          <Icon name="theme" />
        </button>
        {token() && (
          <button
            class="button quiet square"
            aria-label="Sign out"
            title="Sign out"
            onClick={() => switchToken()}
          >
            <Icon name="leave" />
          </button>
        )}
      </div>
    </header>
  );
}
