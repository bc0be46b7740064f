import { useEffect, useState } from 'preact/hooks';
import { Store, useStore } from '../ui/store.js';
import { get } from './api.js';

/** Incremented when the log has changed, which makes every `useRoute()` load again. */
export const revision = new Store(0);

export function refresh(): void {
  revision.set(revision.value + 1);
}

export interface Loaded<T> {
  value?: T;
  error?: Error;
  retry: () => void;
}

/** The result of `load`, which runs again when `key` changes. Stale results are never returned. */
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

/** Loads a route's JSON. */
export function useRoute<T>(path: string): Loaded<T> {
  return useLoaded(`${useStore(revision)} ${path}`, (signal) => get<T>(path, signal));
}
