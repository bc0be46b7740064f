export { AuditHttpModule } from './audit-http.module.js';
export type { AuditHttpOptions, AuditHttpGuard, ViewerOptions } from './options.js';
