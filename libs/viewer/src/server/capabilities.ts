import { get, isRefused } from './api.js';
import type { Capabilities } from './types.js';

/** The capabilities of this user: `revert` is true only if the guards let them revert. */
export async function loadCapabilities(): Promise<Capabilities> {
  const capabilities = await get<Capabilities>('capabilities');
  const revert = capabilities.revert && !(await isRefused('capabilities/revert'));
  return { ...capabilities, revert };
}
