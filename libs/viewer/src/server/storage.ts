type StorageArea = 'sessionStorage' | 'localStorage';

/** A browser that blocks site data throws when either storage property is read. */
function storage(area: StorageArea): Storage | undefined {
  try {
    return window[area];
  } catch {
    return undefined;
  }
}

export function getItem(area: StorageArea, name: string): string | undefined {
  return storage(area)?.getItem(`audit-trail:${name}`) ?? undefined;
}

export function setItem(area: StorageArea, name: string, value: string): void {
  storage(area)?.setItem(`audit-trail:${name}`, value);
}

export function removeItem(area: StorageArea, name: string): void {
  storage(area)?.removeItem(`audit-trail:${name}`);
}

/** Removes the viewer's own items, and leaves the application's. */
export function removeAllItems(area: StorageArea): void {
  const keys = Object.keys(storage(area) ?? {}).filter((key) => key.startsWith('audit-trail:'));
  for (const key of keys) storage(area)?.removeItem(key);
}
