import { Value } from '../diff/value.js';
import { Link } from '../navigation/link.js';
import { hrefOfEntity, hrefTo } from '../navigation/url.js';
import type { Actor, Entry, Json } from '../server/types.js';
import { Text } from '../ui/text.js';
import { SOURCE_NAMES } from './marks.js';

function Fact(props: { name: string; text?: string | null; href?: string; isId?: boolean }) {
  const { name, text, href, isId } = props;
  if (!text) return null;
  const shown = <Text>{text}</Text>;
  return (
    <>
      <dt>{name}</dt>
      <dd class={isId ? 'code' : ''}>{href ? <Link href={href}>{shown}</Link> : shown}</dd>
    </>
  );
}

function labelOf(actor: Actor | null): string | undefined {
  if (!actor) return undefined;
  const id = `${actor.type ?? 'id'} ${actor.id}`;
  return actor.name ? `${actor.name} (${id})` : id;
}

function entityOf({ entityType, entityId, entityLabel }: Entry): string | null {
  const id = entityType && `${entityType} ${entityId ?? ''}`;
  return entityLabel ? `${entityLabel} (${id})` : id;
}

/** Where an entry came from. Each link leads to the entries that share the value. */
export function Facts({ entry }: { entry: Entry }) {
  const { entityType, entityId, actor, impersonator, transactionId, requestId, group } = entry;
  const { source = 'application' } = entry;
  return (
    <section>
      <h3>Details</h3>
      <dl class="facts">
        <Fact
          name="Entity"
          text={entityOf(entry)}
          href={entityId === null ? hrefTo({ entityType }) : hrefOfEntity(entry)}
        />
        <Fact name="Source" text={SOURCE_NAMES[source]} href={hrefTo({ source })} />
        <Fact
          name={source === 'reconciliation' ? 'Found by' : 'Actor'}
          text={labelOf(actor)}
          href={hrefTo({ actorId: actor?.id })}
        />
        <Fact
          name="Impersonator"
          text={labelOf(impersonator)}
          href={hrefTo({ impersonatorId: impersonator?.id })}
        />
        <Fact name="Request" isId text={requestId} href={hrefTo({ requestId })} />
        <Fact name="Transaction" isId text={transactionId} href={hrefTo({ transactionId })} />
        <Fact name="Group" text={group} href={hrefTo({ group })} />
        <Fact name="Tenant" text={entry.tenantId} />
        <Fact name="IP address" text={entry.ipAddress} />
        <Fact name="User agent" text={entry.userAgent} />
        <Fact name="Entry" isId text={entry.id} />
      </dl>
    </section>
  );
}

export function Context({ entry }: { entry: Entry }) {
  const values = Object.entries(entry.context);
  if (values.length === 0) return null;
  return (
    <section>
      <h3>Context</h3>
      <dl class="facts">
        {values.map(([name, value]) => {
          const link = linkFor(name, value);
          if (link) return <Fact isId {...link} />;
          return (
            <>
              <dt>
                <Text>{name}</Text>
              </dt>
              <dd>
                <Value of={value} />
              </dd>
            </>
          );
        })}
      </dl>
    </section>
  );
}

function linkFor(name: string, text: Json) {
  if (typeof text !== 'string') return undefined;
  if (name === 'revertedEntryId') {
    return { name: 'Reverts entry', text, href: hrefTo({ entry: text }) };
  }
  if (name !== 'revertedTransactionId') return undefined;
  return { name: 'Reverts transaction', text, href: hrefTo({ transactionId: text }) };
}
