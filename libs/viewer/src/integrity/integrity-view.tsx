import { Link } from '../navigation/link.js';
import { hrefTo } from '../navigation/url.js';
import type { Integrity } from '../server/types.js';
import { useStore } from '../ui/store.js';
import { TruncatedList } from '../ui/truncated-list.js';
import { Notice, Placeholder } from '../ui/notices.js';
import { counted, Text } from '../ui/text.js';
import { Time } from '../ui/time.js';
import './integrity.css';
import { verification, verify } from './verification.js';

export function IntegrityView({ isSigned }: { isSigned: boolean }) {
  const { verdict, report, isRunning, error } = useStore(verification);
  if (!isSigned) {
    return (
      <section class="card integrity">
        <Placeholder icon="shield" title="Entries are not signed">
          <p>
            Edits to the log itself would go unnoticed. To have them detected, give{' '}
            <code>AuditTrailModule</code> the option <code>integrity</code>.
          </p>
        </Placeholder>
      </section>
    );
  }

  const status = !verdict
    ? ({ icon: 'shield', title: 'Not verified yet' } as const)
    : verdict.ok
      ? ({ icon: 'sound', tone: 'good', title: 'No tampering found' } as const)
      : ({ icon: 'broken', tone: 'bad', title: 'The log does not verify' } as const);
  return (
    <div class="stack integrity">
      <section class="card">
        <Placeholder {...status}>
          <p>
            {verdict ? (
              <>
                Checked on <Time at={verdict.at} format="full" />.
                {report?.scope === 'tenant' && " This covers your tenant's entries."}
              </>
            ) : (
              'Verifying checks the signature of every entry and the chain of seals. On a large log, that takes a while.'
            )}
          </p>
          <button class="button primary" aria-busy={isRunning} onClick={verify}>
            {verdict ? 'Verify again' : 'Verify the log'}
          </button>
        </Placeholder>
        {report?.scope === 'log' && (
          <dl class="figures">
            <Figure name="Checked" count={report.checked} note="Entries that were read" />
            <Figure
              name="Not sealed yet"
              count={report.unsealed}
              note="A deletion would not show"
            />
            <Figure name="Unsigned" count={report.unsigned} note="From before signing began" />
            {report.head && (
              <div class="head">
                <dt>Head of the chain</dt>
                <dd class="code">{report.head}</dd>
                <dd class="muted">Keep it elsewhere, to prove later that no seal was cut off.</dd>
              </div>
            )}
          </dl>
        )}
      </section>
      {error && (
        <Notice icon="warning" tone="bad" title="Could not verify the log">
          <Text>{error.message}</Text>
        </Notice>
      )}
      {report && !report.ok && <Problems problems={report.problems} />}
    </div>
  );
}

function Figure({ name, count, note }: { name: string; count: number; note: string }) {
  return (
    <div>
      <dt>{name}</dt>
      <dd class="figure">{count.toLocaleString()}</dd>
      <dd class="muted">{note}</dd>
    </div>
  );
}

function Problems({ problems }: { problems: Integrity['problems'][number][] }) {
  return (
    <section class="card problems">
      <h2>{counted(problems.length, 'problem')}</h2>
      <TruncatedList items={problems} limit={50}>
        {({ kind, entryId, detail }) => (
          <div>
            <span class="tag" data-tone="bad">
              {kind.replace('_', ' ')}
            </span>
            <p>
              <Text>{detail}</Text>
              {entryId && (
                <span class="code muted">
                  {kind === 'deleted' ? (
                    <Text>{entryId}</Text>
                  ) : (
                    <Link href={hrefTo({ entry: entryId })}>
                      <Text>{entryId}</Text>
                    </Link>
                  )}
                </span>
              )}
            </p>
          </div>
        )}
      </TruncatedList>
    </section>
  );
}
