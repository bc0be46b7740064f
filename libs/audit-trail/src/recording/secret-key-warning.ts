import { Logger } from '@nestjs/common';
import type { Policy } from '../policy/policy.js';
import { maskShapes } from '../policy/secret-shapes.js';

/**
 * Warns, once for each entity, of a primary key that is shaped like a secret, such as a JWT. Every
 * entry holds the key, so it cannot be masked, and no name gave it away at boot.
 */
export class SecretKeyWarning {
  private readonly warned = new Set<Policy>();

  check(policy: Policy, entityId: string): void {
    if (this.warned.has(policy) || !policy.hasSearchedKey) return;
    if (maskShapes(entityId) === entityId) return;
    this.warned.add(policy);
    const { name } = policy.metadata;
    const key = [...policy.key.keys()].map((path) => `${name}.${path}`).join(', ');
    new Logger('AuditTrail').warn(
      `${key}: a value looks like a secret, but a primary key cannot be masked. Give ${name} ` +
        'another key, or list it in "ignoredEntities". If the key is no secret, list it in ' +
        '"unmaskedProperties".',
    );
  }
}
