import { AuditTrailError } from '../errors/audit-trail.error.js';

/** Collects what is wrong with the entities, so that one failed boot names all of it. */
export class BootProblems {
  private readonly errors: AuditTrailError[] = [];

  add(message: string): void {
    this.errors.push(new AuditTrailError(message));
  }

  /** Runs a step for one entity. An `AuditTrailError` is kept for `throwIfAny()`. */
  attempt(step: () => void): void {
    try {
      step();
    } catch (error) {
      if (!(error instanceof AuditTrailError)) throw error;
      this.errors.push(error);
    }
  }

  throwIfAny(): void {
    const [first] = this.errors;
    if (!first) return;
    const messages = [...new Set(this.errors.map(({ message }) => message))];
    if (messages.length === 1) throw first;
    const lines = messages.map((message) => `\n- ${message}`).join('');
    throw new AuditTrailError(`The entities cannot be audited as they are:${lines}`);
  }
}
