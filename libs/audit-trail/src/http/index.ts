export { AuditHttpModule } from './audit-http.module.js';
export type { AuditHttpOptions } from './options.js';
