import { fork } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

/** Runs a script with these settings as its argument. It is killed when the test ends. */
export function startChild(script, settings, { execArgv = [] } = {}) {
  const child = fork(script, [JSON.stringify(settings)], { execArgv, stdio: 'pipe' });
  const exited = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => (output += chunk));
  const kill = () => (child.kill('SIGKILL'), exited);
  onTestFinished(kill);

  const failed = exited.then(([code, signal]) => {
    throw new Error(`The child ended with ${code ?? signal}:\n${output}`);
  });
  const ready = Promise.race([once(child, 'message').then(([message]) => message), failed]);
  ready.catch(() => undefined);
  return { child, ready, exited, kill, output: () => output };
}

/** Numbers from 0 to 1 that a seed decides. */
export function seeded(seed) {
  let state = seed;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}
