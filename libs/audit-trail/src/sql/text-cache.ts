const MAX_TEXTS = 500;
const MAX_LENGTH = 4000;

/** Keeps what has been worked out from statements' texts, as an application sends the same few again and again. */
export class TextCache<T> {
  private readonly known = new Map<string, T>();

  get(text: string, compute: (text: string) => T): T {
    const { known } = this;
    if (text.length > MAX_LENGTH) return compute(text);
    let value = known.get(text);
    if (value === undefined) {
      if (known.size >= MAX_TEXTS) known.clear();
      known.set(text, (value = compute(text)));
    }
    return value;
  }
}

export function cachedByText<T>(compute: (text: string) => T): (text: string) => T {
  const cache = new TextCache<T>();
  return (text) => cache.get(text, compute);
}
