// The viewer is compiled against these types, so this file must not import Node's or Nest's.
import type { IntegrityProblem, IntegrityReport } from '../integrity/report.js';

/** The features that a client may offer its user. */
export interface Capabilities {
  entityTypes: string[];
  /** Whether the revert routes exist. `RevertPermission` says whether the caller may use them. */
  revert: boolean;
  integrity: boolean;
  /** The data sources that the caller may use, the default first. Missing if there is only one. */
  dataSources?: string[];
}

export interface RevertPermission {
  allowed: boolean;
}

export interface LogIntegrity extends IntegrityReport {
  scope: 'log';
}

export interface TenantIntegrity {
  scope: 'tenant';
  ok: boolean;
  problems: (IntegrityProblem | { kind: 'unverifiable'; entryId?: undefined; detail: string })[];
}
