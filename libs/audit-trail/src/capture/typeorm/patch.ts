import { AuditTrailError } from '../../errors/audit-trail.error.js';

// `never` admits every method; `Patches.wrap` gives each wrapper its exact types.
type Method = (this: never, ...parameters: never[]) => unknown;
type MethodsOf<T> = { [K in keyof T]: T[K] extends Method ? K : never }[keyof T] & string;

/** Gets the receiver, a way to run the wrapped method on any receiver, and the arguments. */
type Wrapper<T, M> = M extends (...parameters: infer P) => infer R
  ? (self: T, proceed: (receiver?: T) => R, ...parameters: P) => R
  : never;

/** Wraps methods of TypeORM's, and takes the wrappers off again. */
export class Patches {
  private readonly undos: (() => void)[] = [];

  wrap<T extends object, K extends MethodsOf<T>>(target: T, name: K, wrapper: Wrapper<T, T[K]>) {
    const methods = target as Record<string, unknown>;
    const original = methods[name];
    if (typeof original !== 'function') throw misfit(`${target.constructor.name}.${name}`);

    const wasOwn = Object.hasOwn(target, name);
    let isOn = true;
    function wrapped(this: T, ...parameters: unknown[]): unknown {
      const proceed = (receiver = this): unknown =>
        Reflect.apply(original as Method, receiver, parameters);
      return isOn ? wrapper(this, proceed, ...parameters) : proceed();
    }
    Object.defineProperty(target, name, { value: wrapped, writable: true, configurable: true });

    this.undos.push(() => {
      isOn = false;
      // If another library has wrapped the wrapper since, it stays, and only passes calls on.
      if (methods[name] !== wrapped) return;
      if (wasOwn) methods[name] = original;
      else Reflect.deleteProperty(target, name);
    });
  }

  undo(): void {
    for (const undo of this.undos.splice(0).reverse()) undo();
  }
}

export function misfit(what: string): AuditTrailError {
  return new AuditTrailError(
    `This version of TypeORM has no ${what}, which capture relies on. ` +
      'Install a TypeORM version in the range of the peer dependencies.',
  );
}
