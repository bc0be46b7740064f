import { fork, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const { bin } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const BINARY = join(ROOT, bin['audit-trail']);
const ENV = { PATH: process.env.PATH, TZ: 'Asia/Kolkata', TERM: 'xterm' };

/** util-linux's `script` gives a command a pseudo-terminal. BSD's takes other arguments. */
export const hasTerminal = /util-linux/.test(spawnSync('script', ['--version']).stdout ?? '');

export async function newFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'audit-trail-cli-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

const quoted = (word) => `'${word.replaceAll("'", `'\\''`)}'`;

/**
 * Runs the built binary to its end. `shell` wraps its command line in a script. With `columns` it
 * runs on a terminal of that width, where both outputs arrive as `stdout`, and `answer` is typed
 * at the question.
 */
export async function runBinary(args, { env, cwd = ROOT, shell, columns, answer } = {}) {
  const words = [process.execPath, BINARY, ...args];
  const line = words.map(quoted).join(' ');
  const script = shell?.(line) ?? `exec ${line}`;
  const [file, ...rest] = columns
    ? ['script', '-qec', `stty cols ${columns} rows 50; ${script}`, '/dev/null']
    : ['bash', '--norc', '-o', 'pipefail', '-c', script];
  const child = spawn(file, rest, { cwd, env: { ...ENV, ...env } });
  onTestFinished(() => void child.kill('SIGKILL'));

  const output = { stdout: '', stderr: '' };
  let typed = answer;
  child.stderr.setEncoding('utf8').on('data', (chunk) => (output.stderr += chunk));
  child.stdout.setEncoding('utf8').on('data', (chunk) => {
    output.stdout += chunk;
    if (typed === undefined || !output.stdout.includes('[y/N]')) return;
    child.stdin.write(typed);
    typed = undefined;
  });
  const [code, signal] = await once(child, 'close');
  if (columns) output.stdout = output.stdout.replaceAll('\r\n', '\n');
  return { ...output, code: signal ?? code };
}

const REUSED_PROCESS = join(ROOT, 'test/cli/fixtures/reused-process.js');
const idle = [];

/**
 * Runs the built binary in a process that has run it before, which saves loading Nest and TypeORM.
 * With `shop`, the settings of the fixture's application, it boots that. Pipes, signals, terminals
 * and the end of the process need `runBinary()`.
 */
export async function runInReusedProcess(args, shop?) {
  const stdio = ['ignore', 'inherit', 'inherit', 'ipc'];
  const child = idle.pop() ?? fork(REUSED_PROCESS, { cwd: ROOT, env: ENV, execArgv: [], stdio });
  onTestFinished(() => void (idle.includes(child) || child.kill('SIGKILL')));

  const result = await new Promise((resolve, reject) => {
    child.removeAllListeners('exit').once('message', resolve);
    child.once('exit', (code, signal) => reject(new Error(`It ended with ${signal ?? code}`)));
    const module = shop ? ['--module', REUSED_PROCESS] : [];
    child.send({ binary: BINARY, args: [...args, ...module], shop });
  });
  idle.push(child);
  return result;
}
