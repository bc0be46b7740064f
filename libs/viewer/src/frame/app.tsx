import { useErrorBoundary, useLayoutEffect } from 'preact/hooks';
import { DeletedView } from '../deleted/deleted-view.js';
import { EntityView } from '../entity/entity-view.js';
import { IntegrityView } from '../integrity/integrity-view.js';
import { hrefOfDataSource, useSearchParams } from '../navigation/url.js';
import { ApiError } from '../server/api.js';
import { loadCapabilities } from '../server/capabilities.js';
import { DATA_SOURCE } from '../server/data-source.js';
import { needsSignIn } from '../server/session.js';
import type { Capabilities } from '../server/types.js';
import { useLoaded } from '../server/use-loaded.js';
import { Timeline } from '../timeline/timeline.js';
import { useStore } from '../ui/store.js';
import { Pending, Placeholder } from '../ui/notices.js';
import { Text } from '../ui/text.js';
import './frame.css';
import { SignIn } from './sign-in.js';
import { Toast } from './toast.js';
import { TopBar } from './top-bar.js';

export function App() {
  const { value: capabilities, ...loading } = useLoaded('', loadCapabilities);
  const status = loading.error instanceof ApiError ? loading.error.status : undefined;
  const isForbidden = status === 403;
  const mustSignIn = useStore(needsSignIn) || isForbidden;
  return (
    <>
      <TopBar capabilities={mustSignIn ? undefined : capabilities} />
      <main>
        {mustSignIn ? (
          <SignIn isForbidden={isForbidden} />
        ) : capabilities ? (
          <View capabilities={capabilities} />
        ) : status === 400 && DATA_SOURCE ? (
          <UnknownDataSource name={DATA_SOURCE} />
        ) : (
          <Pending what="the audit trail" {...loading} />
        )}
      </main>
      <Toast />
    </>
  );
}

function UnknownDataSource({ name }: { name: string }) {
  return (
    <Placeholder icon="warning" tone="bad" title="No such data source">
      <p>
        <Text>{name}</Text> does not exist, or you may not read it.
      </p>
      <a class="button" href={hrefOfDataSource()}>
        Open the default data source
      </a>
    </Placeholder>
  );
}

function View({ capabilities }: { capabilities: Capabilities }) {
  const params = useSearchParams();
  // An entry that was tampered with may have any shape, and must not leave a dead page.
  const [error, reset] = useErrorBoundary() as [Error | undefined, () => void];
  useLayoutEffect(() => void (error && reset()), [params.toString()]);

  const withoutEntry = new URLSearchParams([...params].filter(([name]) => name !== 'entry'));
  useLayoutEffect(() => void scrollTo(0, 0), [withoutEntry.toString()]);

  const [view, entityType, entityId] = ['view', 'entityType', 'entityId'].map((name) =>
    params.get(name),
  );
  if (error) return <Pending what="this view" error={error} retry={reset} />;
  if (view === 'integrity') return <IntegrityView isSigned={capabilities.integrity} />;
  if (view === 'deleted') return <DeletedView canRestore={capabilities.revert} />;
  if (view === 'entity' && entityType && entityId) {
    return <EntityView entityType={entityType} entityId={entityId} />;
  }
  return <Timeline capabilities={capabilities} />;
}
