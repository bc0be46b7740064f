import type { AuditEntry, FieldChange } from '../../entry/audit-entry.js';
import type { Json } from '../../entry/json.js';
import { printable } from '../../errors/printable.js';
import { asEntityId } from '../../metadata/entity-id.js';
import { titleOf } from '../../recording/wording.js';

export type Labels = Record<string, string>;

const MAX_LABEL_LENGTH = 60;
const MAX_ITEMS = 8;

/** An entry on one line: its title with the row's label, or the summary of a change of relations. */
export function headlineOf(entry: AuditEntry): string {
  const { title, entityLabel } = entry;
  const summary = summaryOf(entry);
  if (summary && kindInTitle(entry) !== undefined) return summary;
  return [printable(title), summary ?? (entityLabel ? quoted(entityLabel) : [])].flat().join(' · ');
}

/** "Listing “Lighthouse” (7): host Zoë → Bo, price". Undefined unless an update has related rows with labels. */
export function summaryOf(entry: AuditEntry): string | undefined {
  const fields = Object.entries(entry.action === 'update' ? entry.changes : {});
  if (!fields.some(([name]) => labelsOf(entry, name))) return undefined;
  const described = fields.map(([name, change]) => describe(name, change, labelsOf(entry, name)));
  return `${rowNameOf(entry)}: ${printable(listed(described))}`;
}

/** "Listing “Lighthouse” (7)" */
export function rowNameOf(entry: AuditEntry): string {
  const { entityType, entityId, entityLabel } = entry;
  const id = entityLabel ? `${quoted(entityLabel)} (${entityId})` : entityId;
  return printable(`${kindInTitle(entry) ?? entityType} ${id}`);
}

/** The labels of the rows in one changed relation. Names and ids are users' text, such as `constructor`. */
export function labelsOf({ labels = {} }: Pick<AuditEntry, 'labels'>, name: string) {
  return Object.hasOwn(labels, name) ? labels[name] : undefined;
}

export function labelOf(id: Json, labels: Labels): string | undefined {
  const key = asEntityId(id);
  return id !== null && Object.hasOwn(labels, key) ? shortened(labels[key] ?? '') : undefined;
}

/** What a default title calls the entity. Undefined for a title that the application chose. */
function kindInTitle({ action, entityId, title }: AuditEntry): string | undefined {
  const [head = '', tail = ''] = titleOf(action, '\0', entityId, {}).split('\0');
  const end = action === 'update' ? title.indexOf(tail) : title.length - tail.length;
  const isDefault = title.startsWith(head) && end > head.length && title.startsWith(tail, end);
  return isDefault ? title.slice(head.length, end) : undefined;
}

function describe(name: string, change: FieldChange, labels: Labels | undefined): string {
  if (!labels) return name;
  const named = (id: Json) => (id === null ? 'none' : (labelOf(id, labels) ?? asEntityId(id)));
  if ('old' in change) {
    return `${name.replace(/(?<=.)(Id|_id)$/, '')} ${named(change.old)} → ${named(change.new)}`;
  }
  const members = [
    ...change.added.map((id) => `+${named(id)}`),
    ...change.removed.map((id) => `-${named(id)}`),
  ];
  return `${name} ${listed(members, ' ')}`;
}

function listed(items: string[], separator = ', '): string {
  const shown = items.slice(0, MAX_ITEMS).join(separator);
  return items.length > MAX_ITEMS ? `${shown} and ${items.length - MAX_ITEMS} more` : shown;
}

function quoted(label: string): string {
  return `“${printable(shortened(label))}”`;
}

function shortened(label: string): string {
  const characters = [...label];
  return characters.length > MAX_LABEL_LENGTH
    ? `${characters.slice(0, MAX_LABEL_LENGTH).join('')}…`
    : label;
}
