// The application may have loaded another build of this library than the binary's, in which every
// class is another. Registered symbols are the same in both.

/** Gives the application's `Services`. */
export const CLI_SERVICES = Symbol.for('nestjs-audit-trail:cli-services');

/** Provided when the application is booted for one command, and not to serve. */
export const ONE_COMMAND = Symbol.for('nestjs-audit-trail:one-command');
