import { useErrorBoundary, useLayoutEffect } from 'preact/hooks';
import { EntityView } from '../entity/entity-view.js';
import { IntegrityView } from '../integrity/integrity-view.js';
import { usePlace } from '../navigation/place.js';
import { ApiError, get } from '../server/api.js';
import { needsSignIn } from '../server/session.js';
import type { Capabilities } from '../server/types.js';
import { useLoaded } from '../server/use-loaded.js';
import { Timeline } from '../timeline/timeline.js';
import { useCell } from '../ui/cell.js';
import { Pending } from '../ui/notices.js';
import './frame.css';
import { SignIn } from './sign-in.js';
import { Toast } from './toast.js';
import { TopBar } from './top-bar.js';

export function App() {
  const { value: capabilities, ...loading } = useLoaded('', () =>
    get<Capabilities>('capabilities'),
  );
  const isForbidden = loading.error instanceof ApiError && loading.error.status === 403;
  const isShutOut = useCell(needsSignIn) || isForbidden;
  return (
    <>
      <TopBar capabilities={isShutOut ? undefined : capabilities} />
      <main>
        {isShutOut ? (
          <SignIn isForbidden={isForbidden} />
        ) : capabilities ? (
          <View capabilities={capabilities} />
        ) : (
          <Pending what="the audit trail" {...loading} />
        )}
      </main>
      <Toast />
    </>
  );
}

function View({ capabilities }: { capabilities: Capabilities }) {
  const place = usePlace();
  // An entry that was tampered with may have any shape, and must not leave a dead page.
  const [error, reset] = useErrorBoundary() as [Error | undefined, () => void];
  useLayoutEffect(() => void (error && reset()), [place.toString()]);

  const withoutEntry = new URLSearchParams([...place].filter(([name]) => name !== 'entry'));
  useLayoutEffect(() => void scrollTo(0, 0), [withoutEntry.toString()]);

  const [view, entityType, entityId] = ['view', 'entityType', 'entityId'].map((name) =>
    place.get(name),
  );
  if (error) return <Pending what="this view" error={error} retry={reset} />;
  if (view === 'integrity') return <IntegrityView isSigned={capabilities.integrity} />;
  if (view === 'entity' && entityType && entityId) {
    return <EntityView entityType={entityType} entityId={entityId} />;
  }
  return <Timeline capabilities={capabilities} />;
}
