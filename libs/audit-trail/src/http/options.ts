import type { CanActivate, ModuleMetadata, Type } from '@nestjs/common';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import {
  acceptAnything,
  checkOptions,
  hasMethod,
  isPlainObject,
  mustBe,
  mustBeArrayOf,
  mustBeFunction,
} from '../validation/checks.js';

/** A class, which Nest builds, or an instance. */
export type AuditHttpGuard = Type<CanActivate> | CanActivate;

/** Where the routes are, and who may use them. */
export interface AuditHttpOptions {
  /** Below the global prefix, if there is one. The default is `audit`. */
  path?: string;
  /** Who may read the trail. At least one is needed, even beside global guards. */
  guards: AuditHttpGuard[];
  /** Who may revert. They run after `guards`. Without them there are no revert routes. */
  revertGuards?: AuditHttpGuard[];
  /**
   * Returns the names of the data sources that the caller may use, with the caller's default
   * first. It runs after the guards. Without it, every caller may use the data sources of
   * `AuditTrailModule`'s options, and none that was attached at run time.
   * @param names All data sources that are audited at the moment.
   * @example (request, names) => (request.user.isStaff ? names : [request.user.tenantId])
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the application's request type
  dataSources?: (request: any, names: string[]) => readonly string[] | Promise<readonly string[]>;
  /**
   * Says whether the caller may read, export and revert the entries of all tenants. It runs after
   * the guards, and only `true` grants. Without it, every caller keeps to their own tenant.
   * @example (request) => request.user.isStaff
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the application's request type
  allTenants?: (request: any) => boolean | undefined | Promise<boolean | undefined>;
  /** The modules that export what the guards inject. */
  imports?: ModuleMetadata['imports'];
  /** Put on the guarded routes' controllers, such as `Roles('admin')` or `ApiBearerAuth()`. */
  decorators?: ClassDecorator[];
  /**
   * Put on the revert routes, in place of `decorators` that set the same metadata key. Needs
   * `revertGuards`.
   * @example { decorators: [Roles('auditor', 'admin')], revertDecorators: [Roles('admin')] }
   */
  revertDecorators?: ClassDecorator[];
  /** `false` leaves the viewer out. */
  viewer?: false | ViewerOptions;
}

/** The viewer's page holds no data, and `guards` do not apply to it. */
export interface ViewerOptions {
  /** The application's sign-in page. The viewer adds its own URL as `?returnTo=`. */
  signInUrl?: string;
  /**
   * Applied to the viewer's controller, such as the `Public()` that your global guard looks for.
   */
  decorators?: ClassDecorator[];
}

export type HttpSettings = AuditHttpOptions &
  Required<Pick<AuditHttpOptions, 'path' | 'decorators' | 'viewer'>>;

export const HTTP_SETTINGS = Symbol.for('nestjs-audit-trail:http-settings');

const OWNER = 'AuditHttpModule.register()';

const isGuard = (value: unknown) =>
  hasMethod(value, 'canActivate') ||
  (typeof value === 'function' && hasMethod(value.prototype, 'canActivate'));

// Nest 11 skips a guard without `canActivate`, which would leave the routes open.
const guards = mustBe(
  'an array of one or more guards, each with the method canActivate()',
  (value) => Array.isArray(value) && value.length > 0 && Array.from(value).every(isGuard),
);
const decorators = mustBeArrayOf(
  mustBe('a class decorator', (value) => typeof value === 'function'),
);
const matching = (expected: string, pattern: RegExp) =>
  mustBe(expected, (value) => typeof value === 'string' && pattern.test(value));

export function httpSettingsFrom(options: AuditHttpOptions): HttpSettings {
  checkOptions(OWNER, options ?? {}, {
    path: matching('a path such as "audit" or "admin/audit"', /^\/?\w[\w.-]*(\/\w[\w.-]*)*\/?$/),
    guards,
    revertGuards: guards,
    dataSources: mustBeFunction,
    allTenants: mustBeFunction,
    imports: mustBeArrayOf(acceptAnything),
    decorators,
    revertDecorators: decorators,
    viewer: mustBe('false or an object', (value) => value === false || isPlainObject(value)),
  });
  if (!options?.guards) {
    throw new AuditTrailError(
      `${OWNER} needs "guards": without them, anybody could read the whole audit trail.`,
    );
  }
  if (options.revertDecorators?.length && !options.revertGuards) {
    throw new AuditTrailError(
      `${OWNER} has "revertDecorators", but without "revertGuards" there are no revert routes. ` +
        'List the guard that reads the decorators there, even if it is global.',
    );
  }
  const { path = 'audit', viewer = {} } = options;
  checkOptions(`The "viewer" of ${OWNER}`, viewer || {}, {
    signInUrl: matching(
      'an http(s) URL, or a path that starts with "/"',
      /^(https?:\/\/\S|\/)\S*$/,
    ),
    decorators,
  });
  return {
    ...options,
    path: path.replace(/^\/|\/$/g, ''),
    decorators: options.decorators ?? [],
    viewer,
  };
}
