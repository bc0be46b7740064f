type Place = 'sessionStorage' | 'localStorage';

/** A browser that blocks site data throws at the mere mention of either. */
function storage(place: Place): Storage | undefined {
  try {
    return window[place];
  } catch {
    return undefined;
  }
}

export function recall(place: Place, name: string): string | undefined {
  return storage(place)?.getItem(`audit-trail:${name}`) ?? undefined;
}

export function remember(place: Place, name: string, value: string): void {
  storage(place)?.setItem(`audit-trail:${name}`, value);
}

export function forget(place: Place, name: string): void {
  storage(place)?.removeItem(`audit-trail:${name}`);
}

/** Removes the viewer's own items, and leaves the application's. */
export function forgetAll(place: Place): void {
  const keys = Object.keys(storage(place) ?? {}).filter((key) => key.startsWith('audit-trail:'));
  for (const key of keys) storage(place)?.removeItem(key);
}
