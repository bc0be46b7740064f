const SHIELD = 'M8 1.8 13 3.6v4.2c0 3-2 5.2-5 6.4-3-1.2-5-3.4-5-6.4V3.6z';
const RING = 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2';

const PATHS = {
  create: 'M8 3.5v9M3.5 8h9',
  update: 'm3 13 .6-2.9 7-7 2.3 2.3-7 7zM9.2 4.5l2.3 2.3',
  delete: 'M3 4.5h10M6.3 4.5V2.8h3.4v1.7M4.3 4.5l.6 8.7h6.2l.6-8.7',
  soft_delete: 'M2.5 3.2h11V6h-11zM3.5 6v7h9V6M6.5 8.7h3',
  restore: 'M3 3v3.2h3.2M3.3 6.2A5 5 0 1 1 3.2 9.5',
  access:
    'M1.7 8S4 3.7 8 3.7 14.3 8 14.3 8 12 12.3 8 12.3 1.7 8 1.7 8M8 6.3a1.7 1.7 0 1 0 0 3.4 1.7 1.7 0 0 0 0-3.4',
  log: 'M4 14V2.7h8.3l-1.8 3 1.8 3H4',
  revert: 'M5.8 3 2.8 6l3 3M3 6h6.7a3.5 3.5 0 0 1 0 7H6.5',
  history: `${RING}M8 4.8V8l2.2 1.4`,
  list: 'M6 4h7.5M6 8h7.5M6 12h7.5M2.7 4h.1M2.7 8h.1M2.7 12h.1',
  shield: SHIELD,
  sound: `${SHIELD}M5.8 7.9l1.6 1.6 2.9-3`,
  broken: `${SHIELD}M8 5v3.3M8 10.6v.1`,
  warning: 'M8 2.3 14.2 13H1.8zM8 6.5v3M8 11.3v.1',
  check: 'm3.2 8.5 3.2 3.2 6.4-7',
  open: 'm4 6 4 4 4-4',
  close: 'm4 4 8 8M12 4l-8 8',
  download: 'M8 2.5v8M4.7 7.3 8 10.6l3.3-3.3M3 13.5h10',
  refresh: 'M13 3v3.2H9.8M12.7 6.2a5 5 0 1 0 .1 3.3',
  filter: 'M2.5 4h11M4.7 8h6.6M6.8 12h2.4',
  search: 'M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9M10.3 10.3l3.2 3.2',
  lock: 'M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2',
  theme: 'M13.5 9.6A5.8 5.8 0 0 1 6.4 2.5a5.8 5.8 0 1 0 7.1 7.1',
  keyboard: 'M1.7 4h12.6v8H1.7zM5.5 9.6h5M4.3 6.6h.1M6.7 6.6h.1M9.2 6.6h.1M11.6 6.6h.1',
  leave: 'M6.5 2.7H3v10.6h3.5M10.5 5l3 3-3 3M6.5 8h7',
  back: 'M7 3.5 2.5 8 7 12.5M2.7 8h10.8',
  switch: 'M10.5 2.5 13 5l-2.5 2.5M13 5H3.5M5.5 8.5 3 11l2.5 2.5M3 11h9.5',
  trail: 'M4 3.5v9M8 3.5h5M8 8h3.5M8 12.5h5M3.4 3.5h1.2M3.4 8h1.2M3.4 12.5h1.2',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
