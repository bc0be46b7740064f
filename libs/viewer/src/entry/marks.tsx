import { databaseClientOf } from '../../../audit-trail/src/entry/database-client.js';
import type { Actor, AuditAction, AuditSource, Entry } from '../server/types.js';
import { Icon } from '../ui/icon.js';
import { revealed, Text } from '../ui/text.js';
import { Time, type Format } from '../ui/time.js';

export const ACTION_NAMES: Record<AuditAction, string> = {
  create: 'Created',
  update: 'Updated',
  delete: 'Deleted',
  soft_delete: 'Soft-deleted',
  restore: 'Restored',
  access: 'Accessed',
  log: 'Logged',
};

export const SOURCE_NAMES: Record<AuditSource, string> = {
  application: 'Application',
  external: 'External',
  reconciliation: 'Reconciled',
};

/** What a reader must know of a change that the application did not make. */
export const SOURCE_NOTES: Partial<Record<AuditSource, string>> = {
  external: 'Another database client made this change. The client chose its own name.',
  reconciliation:
    'A reconciliation found this change at this time. When it was made, and by whom, is unknown.',
};

export function isWrite({ action }: Entry): boolean {
  return action !== 'access' && action !== 'log';
}

const isErased = ({ title }: Entry) => title === '[erased]';

/** An erasure blanks the title, but leaves what happened to which row. */
export function titleOf(entry: Entry): string {
  const { title, action, entityType, entityId } = entry;
  return isErased(entry) ? [ACTION_NAMES[action], entityType, entityId].join(' ').trim() : title;
}

export function ActionMark({ action }: { action: AuditAction }) {
  return (
    <span class="action-mark" data-action={action} title={ACTION_NAMES[action]}>
      <Icon name={action} />
    </span>
  );
}

function Name({ of }: { of: Actor | null }) {
  if (!of) return <i class="absent">no actor</i>;
  return (
    <span class="name" title={revealed(`${of.type ?? 'id'} ${of.id}`)}>
      <Text>{of.name ?? of.id}</Text>
    </span>
  );
}

const HUES = 6;

/** The actor's initial, in a colour derived from the actor, to make lists easy to scan. */
function Initial({ of: { id, name } }: { of: Actor }) {
  const letter = /[\p{L}\p{N}]/u.exec(name ?? id)?.[0] ?? '?';
  const sum = [...String(id)].reduce((total, character) => total + character.charCodeAt(0), 0);
  return <span class="initial" aria-hidden="true" data-letter={letter} data-hue={sum % HUES} />;
}

/** Who made the change, with a mark if it was not made through the application. */
export function Who({ entry }: { entry: Entry }) {
  const { source, actor } = entry;
  if (source !== 'external' && source !== 'reconciliation') return <Actors entry={entry} />;
  return (
    <span class="actor">
      <span class="tag" data-tone="warning" title={SOURCE_NOTES[source]}>
        {SOURCE_NAMES[source].toLowerCase()}
      </span>{' '}
      {source === 'reconciliation' ? (
        // An actor of such an entry ran the reconciliation, and did not make the change.
        <i class="absent">author unknown</i>
      ) : actor ? (
        <Actors entry={entry} />
      ) : (
        <DatabaseClient entry={entry} />
      )}
    </span>
  );
}

/** When the change was made or, by a reconciliation, found. */
export function When({ entry, format }: { entry: Entry; format: Format }) {
  const prefix = entry.source === 'reconciliation' ? 'found ' : '';
  return <Time at={entry.occurredAt} format={format} prefix={prefix} />;
}

/** "psql (role app_admin)" */
function DatabaseClient({ entry }: { entry: Entry }) {
  const { name, role } = databaseClientOf(entry);
  return (
    <span class="name">
      <Text>{name}</Text>
      {role !== undefined && (
        <span class="muted">
          {' '}
          (role <Text>{role}</Text>)
        </span>
      )}
    </span>
  );
}

/** "host, impersonated by admin" */
function Actors({ entry: { actor, impersonator } }: { entry: Entry }) {
  if (!impersonator) {
    return (
      <span class="actor">
        {actor && <Initial of={actor} />}
        <Name of={actor} />
      </span>
    );
  }
  return (
    <span class="impersonation">
      <Icon name="switch" />
      <span>
        <Name of={actor} />, impersonated by <Name of={impersonator} />
      </span>
    </span>
  );
}

/** Tags for an entry's unusual properties. */
export function Tags({ entry }: { entry: Entry }) {
  const { level, context } = entry;
  const tone = { warning: 'warning', error: 'bad', critical: 'bad' }[level as string];
  return (
    <>
      {level !== 'info' && (
        <span class="tag" data-tone={tone}>
          <Text>{level}</Text>
        </span>
      )}
      {isErased(entry) && <span class="tag">erased</span>}
      {typeof context.revertedEntryId === 'string' && (
        <span class="tag" data-tone="accent">
          revert
        </span>
      )}
    </>
  );
}
