import { describe, expect, it } from 'vitest';
import { runBinary, runInReusedProcess } from './binary.js';

const ID = '01900000-0000-7000-8000-000000000000';
const COMMANDS = [
  'inspect',
  'list',
  'diff',
  'export',
  'deleted',
  'revert',
  'verify',
  'reconcile',
  'seal',
  'purge',
  'erase',
];

// There is no application where these run, so none of them can have booted one.
describe('audit-trail without an application', () => {
  it('lists its commands and exit codes with --help', async () => {
    const { stdout, stderr, code } = await runBinary(['--help']);

    expect({ stderr, code }).toEqual({ stderr: '', code: 0 });
    for (const command of COMMANDS) expect(stdout).toMatch(new RegExp(`^  ${command} `, 'm'));
    expect(stdout).toContain('2 wrong usage');
  });

  it.each(COMMANDS)('gives examples in the help of %s', async (command) => {
    const { stdout, code } = await runInReusedProcess([command, '--help']);

    expect(code).toBe(0);
    expect(stdout).toContain(`Examples:\n  $ audit-trail ${command}`);
    expect(stdout).toContain('--module');
  });

  it.each([
    [[], 'Usage: audit-trail'],
    [['lst'], 'Did you mean list?'],
    [['list', '--entiy', 'x'], 'Did you mean --entity?'],
    [['list', '--id', '1'], '--id needs --entity'],
    [['list', '--actor', ''], 'It is empty'],
    [['list', '--actor', '1', '--actor', '2'], 'only once'],
    [['list', '--action', 'drop'], 'one of create, update, delete, soft_delete, restore'],
    [['list', '--limit', '0'], 'a whole number, 1 or more'],
    [['list', '--limit', '1e3'], 'a whole number, 1 or more'],
    [['list', '--source', 'psql'], 'one of application, external, reconciliation'],
    [['export', '--source', ''], 'one of application, external, reconciliation'],
    [['list', '--transaction', '0190'], 'a whole UUID'],
    [['list', '--since', '03/04/2027'], 'ambiguous: it may be 3 April or 4 March'],
    [['list', '--action', '\u001b[2J'], "'\\u001b[2J'"],
    [['diff', 'product'], "missing required argument 'id'"],
    [['export', '--format', 'xml'], 'one of csv, json, ndjson'],
    [['export', '--output', 'log.xlsx'], '".xlsx" names no format'],
    [['export', '--format', 'csv', '--json'], 'Choose one'],
    [['revert', '--yes'], "either an entry's id"],
    [['revert', ID, '--transaction', ID, '--yes'], "either an entry's id"],
    [['revert', '--transaction', ID, '--with-related', '--yes'], '--with-related is for an entry'],
    [['revert', ID, '--context', 'why'], 'key=value'],
    [['revert', ID, '--context', '{why}'], 'not valid JSON'],
    [['verify', '--expect-head', ''], 'a whole head'],
    [['purge', '--force'], "'--before <date>' not specified"],
    [['erase', '--entity', 'product', '--force'], 'either --entity with --id, or --actor'],
    [['erase', '--entity', 'a', '--id', '1', '--actor', '1'], 'either --entity with --id'],
    [['list'], 'dist/app.module.js. Build the application'],
  ])('exits with 2 on %j, and says why', async (args, reason) => {
    expect(await runInReusedProcess(args)).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(reason),
    });
  });

  it.each([
    [['revert', ID]],
    [['purge', '--before', '2027-01-01']],
    [['purge', '--before', '2027-01-01', '--skip-verification']],
    [['erase', '--actor', '7']],
  ])('refuses %j without a terminal, even if "yes" is piped in', async (args) => {
    const { code, stderr } = await runBinary(args, { shell: (line) => `echo yes | ${line}` });

    expect(code).toBe(2);
    expect(stderr).toMatch(/no terminal.*--force/);
  });
});
