import { ACTIONS } from '../../entry/audit-entry.js';
import { printable } from '../../entry/printable.js';
import type { EntityInspection, Inspection, PropertyInspection } from '../../policy/inspection.js';
import type { Style } from '../terminal/palette.js';
import type { Screen } from '../terminal/terminal.js';
import { formatTable } from './table.js';
import { counted, formatNumber } from './format.js';

type Treatment = PropertyInspection['treatment'];

const STYLES: Record<Treatment, Style> = {
  recorded: 'green',
  masked: 'cyan',
  ignored: 'dim',
  unsure: 'yellow',
};

/** A table for each audited entity, one for all the others, and the totals. */
export function inspectionView(inspection: Inspection, screen: Screen): string {
  const audited = inspection.entities.filter((entity) => entity.audited);
  const others = inspection.entities.filter((entity) => !entity.audited);
  const unaudited = formatTable(
    [{ heading: 'Not audited' }, { heading: 'Why' }],
    others.map(({ entity, reason }) => [printable(entity), reason]),
    screen,
  );
  const totals = (Object.keys(STYLES) as Treatment[]).map(
    (treatment) => `${formatNumber(countOf(treatment, inspection))} ${treatment}`,
  );
  return [
    ...audited.map((entity) => entityView(entity, screen)),
    ...(others.length > 0 ? [unaudited] : []),
    `${counted(audited.length, 'audited entity', 'audited entities')}. Properties: ${totals.join(', ')}.\n` +
      'Password hashes, JWTs and private keys are also masked by their shape, except in primary ' +
      'keys and unmaskedProperties.',
    ...(inspection.enabled
      ? []
      : [screen.paint('red', 'Nothing is recorded now: "enabled" is false.')]),
  ].join('\n\n');
}

export function countOf(wanted: Treatment, { entities }: Inspection): number {
  const properties = entities.flatMap((entity) => entity.properties);
  return properties.filter(({ treatment }) => treatment === wanted).length;
}

function entityView(inspected: EntityInspection, screen: Screen): string {
  const { entity, entityType, table, reason, actions, properties } = inspected;
  const { paint } = screen;
  const facts = [
    `table ${table}`,
    reason,
    ...(entityType === entity ? [] : [`recorded as ${entityType}`]),
    ...(actions.length < ACTIONS.length ? [`actions: ${actions.join(', ') || 'none'}`] : []),
  ];
  const rows = properties.map(({ property, treatment, reason }) => [
    printable(property),
    paint(STYLES[treatment], treatment),
    printable(reason),
  ]);
  const columns = ['Property', 'Treatment', 'Why'].map((heading) => ({ heading }));
  const heading = `${paint('bold', printable(entity))} (${printable(facts.join('; '))})`;
  return `${heading}\n${formatTable(columns, rows, screen).replace(/^/gm, '  ')}`;
}
