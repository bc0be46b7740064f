import { useLayoutEffect, useState } from 'preact/hooks';

/** A value that lives outside the components that show it. */
export class Cell<T> extends EventTarget {
  constructor(public value: T) {
    super();
  }

  set(value: T): void {
    this.value = value;
    this.dispatchEvent(new Event('change'));
  }
}

export function useCell<T>(cell: Cell<T>): T {
  const [, setSeen] = useState(cell.value);
  useLayoutEffect(() => {
    const update = () => setSeen(cell.value);
    update();
    cell.addEventListener('change', update);
    return () => cell.removeEventListener('change', update);
  }, [cell]);
  return cell.value;
}
