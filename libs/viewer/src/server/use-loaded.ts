import { useEffect, useState } from 'preact/hooks';
import { Cell, useCell } from '../ui/cell.js';
import { get } from './api.js';

/** Goes up when the log is known to have changed, and all that is shown is loaded again. */
export const revision = new Cell(0);

export function refresh(): void {
  revision.set(revision.value + 1);
}

export interface Loaded<T> {
  value?: T;
  error?: Error;
  retry: () => void;
}

/** The result of `load`, which runs again when `key` changes. An earlier key's is never given. */
export function useLoaded<T>(key: string, load: (signal: AbortSignal) => Promise<T>): Loaded<T> {
  const [attempt, setAttempt] = useState(0);
  const [result, setResult] = useState<{ key: string; value?: T; error?: Error }>();
  const fullKey = `${attempt} ${key}`;

  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    load(signal).then(
      (value) => signal.aborted || setResult({ key: fullKey, value }),
      (error: Error) => signal.aborted || setResult({ key: fullKey, error }),
    );
    return () => controller.abort();
  }, [fullKey]);

  const { value, error } =
    result?.key === fullKey ? result : { value: undefined, error: undefined };
  return { value, error, retry: () => setAttempt(attempt + 1) };
}

/** What a route answers. */
export function useRoute<T>(path: string): Loaded<T> {
  return useLoaded(`${useCell(revision)} ${path}`, (signal) => get<T>(path, signal));
}
