import { useEffect, useState } from 'preact/hooks';

const PAUSE_MS = 2000;

/**
 * Calls `poll` again and again while the tab is visible, one call at a time, and starts afresh when
 * `key` changes. Without a key it does nothing. Gives the last call's error.
 */
export function usePolling(
  key: unknown,
  poll: (signal: AbortSignal) => Promise<void>,
): Error | undefined {
  const [error, setError] = useState<Error>();

  useEffect(() => {
    setError(undefined);
    if (!key) return;
    const controller = new AbortController();
    const { signal } = controller;
    let timer = setTimeout(tick, PAUSE_MS);

    function tick(): void {
      if (document.hidden) return settle();
      poll(signal).then(() => settle(), settle);
    }

    function settle(failure?: Error): void {
      if (signal.aborted) return;
      setError(failure);
      timer = setTimeout(tick, PAUSE_MS);
    }

    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [key]);

  return error;
}
