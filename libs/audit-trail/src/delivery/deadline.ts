/** Rejects after the timeout or when `outer` aborts, even if `work` ignores its signal. */
export async function withDeadline<T>(
  timeoutMs: number,
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  outer?.throwIfAborted();
  const inner = new AbortController();
  const aborted = new Promise<never>((_, reject) =>
    inner.signal.addEventListener('abort', () => reject(inner.signal.reason as Error)),
  );
  const abort = () => inner.abort(outer?.reason);
  const timer = setTimeout(() => inner.abort(new Error(`No answer in ${timeoutMs} ms`)), timeoutMs);
  outer?.addEventListener('abort', abort);
  try {
    return await Promise.race([aborted, work(inner.signal)]);
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener('abort', abort);
  }
}
