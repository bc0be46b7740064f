const SOURCE = '^libs/audit-trail/src';

/** From the lowest up. A folder imports only from the layers before its own. See docs/architecture.md. */
const LAYERS = [
  ['errors', 'async'],
  ['entry', 'sql', 'validation'],
  ['metadata', 'discovery'],
  ['database'],
  ['store', 'context', 'transactions', 'policy'],
  ['capture', 'integrity'],
  ['recording', 'lifecycle'],
  ['history', 'delivery'],
  ['input'],
  ['revert', 'export', 'retention', 'reconciliation'],
  ['data-sources'],
  ['services'],
  ['module'],
  ['http', 'cli', 'testing', 'bullmq', 'microservices'],
];

const within = (folders) => `${SOURCE}/(${folders.join('|')})/`;

const layerRules = LAYERS.flatMap((folders, level) =>
  folders.map((folder) => ({
    name: `${folder}-imports-only-lower-layers`,
    from: { path: within([folder]) },
    to: { path: SOURCE, pathNot: within([folder, ...LAYERS.slice(0, level).flat()]) },
  })),
);

const rules = [
  ...layerRules,
  {
    name: 'every-folder-has-a-layer',
    from: {},
    to: { path: `${SOURCE}/[^/]+/`, pathNot: within(LAYERS.flat()) },
  },
  { name: 'no-circle', from: { path: SOURCE }, to: { circular: true } },
  {
    name: 'only-the-hooks-know-typeorm-internals',
    from: { path: SOURCE, pathNot: `${SOURCE}/(capture/typeorm|data-sources)/` },
    to: { path: `${SOURCE}/capture/typeorm/` },
  },
  {
    name: 'recording-knows-only-what-capture-found',
    from: { path: within(['recording']) },
    to: { path: within(['capture']), pathNot: `${SOURCE}/capture/changes\\.ts$` },
  },
  {
    name: 'engines-stay-behind-the-dialect',
    // Trigger capture is PostgreSQL's alone.
    from: { path: SOURCE, pathNot: within(['database', 'capture/triggers']) },
    to: { path: `${SOURCE}/database/[^/]+/` },
  },
];

module.exports = {
  forbidden: rules.map((rule) => ({ ...rule, severity: 'error' })),
  options: {
    includeOnly: SOURCE,
    exclude: '\\.spec\\.ts$',
    // Imports of types count too.
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.check.json' },
  },
};
