import { ForbiddenException } from '@nestjs/common';
import type { Principal } from '../users/principal.js';
import type { Listing } from './listing.entity.js';

/** Which listings a user may change, as a condition: any for an admin, else their own. */
export function changeableBy(user: Principal): { hostId?: number } {
  return user.role === 'admin' ? {} : { hostId: user.id };
}

/** Which listings a user may see, as alternatives: drafts are for those who may change them. */
export function visibleTo(user: Principal): { hostId?: number; published?: true }[] {
  return [{ published: true }, changeableBy(user)];
}

export function assertMayChange(user: Principal, listing: Listing): void {
  const { hostId } = changeableBy(user);
  if (hostId === undefined || hostId === listing.hostId) return;
  throw new ForbiddenException(`Listing ${listing.id} belongs to another host`);
}
