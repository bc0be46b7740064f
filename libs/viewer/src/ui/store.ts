import { useLayoutEffect, useState } from 'preact/hooks';

/** An observable value that several components share. */
export class Store<T> extends EventTarget {
  constructor(public value: T) {
    super();
  }

  set(value: T): void {
    this.value = value;
    this.dispatchEvent(new Event('change'));
  }
}

export function useStore<T>(store: Store<T>): T {
  const [, setSeen] = useState(store.value);
  useLayoutEffect(() => {
    const update = () => setSeen(store.value);
    update();
    store.addEventListener('change', update);
    return () => store.removeEventListener('change', update);
  }, [store]);
  return store.value;
}
