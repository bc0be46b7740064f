import type { ComponentChildren } from 'preact';

/** A value before and after. A side that is left out is not shown. */
export function Sides(props: { before?: ComponentChildren; after?: ComponentChildren }) {
  return (
    <div class="sides">
      {props.before !== undefined && <Line kind="removed">{props.before}</Line>}
      {props.after !== undefined && <Line kind="added">{props.after}</Line>}
    </div>
  );
}

const SIGNS = { removed: '−', added: '+', same: '' };
const LABELS = { removed: 'Before', added: 'After', same: 'Unchanged' };

export type LineKind = keyof typeof SIGNS;

export function Line({ kind, children }: { kind: LineKind; children: ComponentChildren }) {
  return (
    <div class={`line ${kind}`}>
      <span class="sign" role="img" aria-label={LABELS[kind]} data-sign={SIGNS[kind]} />
      <div>{children}</div>
    </div>
  );
}
