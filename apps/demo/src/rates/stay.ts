import type { Amount, Currency } from '../money/money.js';
import type { Period } from '../time/days.js';

export const MAX_NIGHTS = 365;

export interface Stay extends Period {
  guests: number;
}

export interface Quote {
  total: Amount;
  currency: Currency;
}
