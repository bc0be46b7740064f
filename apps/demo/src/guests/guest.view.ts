import type { Guest } from './guest.entity.js';

export interface GuestView {
  id: number;
  fullName: string;
  hasPassportNumber: boolean;
  /** Only for the guest themselves. */
  passportNumber?: string | null;
  updatedAt: Date;
}

export function guestView({ id, fullName, encryptedPassportNumber, updatedAt }: Guest): GuestView {
  return { id, fullName, hasPassportNumber: encryptedPassportNumber !== null, updatedAt };
}
