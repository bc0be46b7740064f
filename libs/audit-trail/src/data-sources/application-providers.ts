import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService, ModuleRef } from '@nestjs/core';
import { ActorResolver } from '../context/actor-resolver.js';
import { TRANSPORT, type AuditTransport } from '../delivery/audit-transport.js';
import { checkTransports } from '../delivery/transports.js';
import { AmbientTransactions } from '../discovery/ambient-transactions.js';
import { markedProviders } from '../discovery/marked-providers.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import {
  checkHooks,
  checkListenerOptions,
  listenerProviders,
  signatureOf,
} from '../lifecycle/listeners/registrations.js';
import { CONTRIBUTOR, VOTER, type Extensions } from '../policy/extensions.js';
import { hasMethod } from '../validation/checks.js';
import { SETTINGS, type Settings } from './settings.js';

/** Provides the instances of what the options list. */
export const LISTED_INSTANCES = Symbol('listed voters, contributors and transports');

export type ListedInstances = Extensions & { transports: AuditTransport[] };

/**
 * Finds what the application plugs in: first what the options list, then the marked providers.
 * These are looked up and not injected, so that they in turn may inject the library's services.
 * Until `onModuleInit` they are looked up each time, as a test may write without calling `init()`.
 */
@Injectable()
export class ApplicationProviders implements OnModuleInit {
  private final?: {
    extensions: Extensions;
    transports: AuditTransport[];
    resolver?: ActorResolver;
  };

  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly moduleRef: ModuleRef,
    private readonly discovery: DiscoveryService,
  ) {}

  get hasExtensions(): boolean {
    const { voters, contributors } = this.settings;
    const marked = [VOTER, CONTRIBUTOR].flatMap((mark) => markedProviders(this.discovery, mark));
    return voters.length + contributors.length + marked.length > 0;
  }

  /** Changes when a provider turns up that needs other columns read. A factory's is known late. */
  get fingerprint(): string {
    return `${signatureOf(this.listeners())} ${this.hasExtensions}`;
  }

  onModuleInit(): void {
    checkHooks(this.listeners());
    this.final = {
      extensions: this.extensions(),
      transports: this.transports(),
      resolver: this.actorResolver(),
    };
  }

  actorResolver(): ActorResolver | undefined {
    return (
      this.final?.resolver ?? this.moduleRef.get<ActorResolver | null>(ActorResolver) ?? undefined
    );
  }

  listeners() {
    const providers = listenerProviders(this.discovery);
    checkListenerOptions(providers);
    return providers;
  }

  extensions(): Extensions {
    if (this.final) return this.final.extensions;
    const { voters, contributors } = this.listed;
    return {
      voters: this.withMarked(voters, VOTER, 'vote'),
      contributors: this.withMarked(contributors, CONTRIBUTOR, 'contribute'),
    };
  }

  transports(): AuditTransport[] {
    if (this.final) return this.final.transports;
    const marked = markedProviders(this.discovery, TRANSPORT)
      .filter(({ type }) => !this.settings.transports.includes(type))
      .flatMap((provider) => (provider.instance() as AuditTransport | undefined) ?? []);
    const transports = [...new Set([...this.listed.transports, ...marked])];
    checkTransports(transports);
    return transports;
  }

  /** After a boot that has failed over a provider, the lookup fails again, and nothing has been opened. */
  transportsToClose(): AuditTransport[] {
    try {
      return (this.final ?? this.listed).transports;
    } catch {
      return [];
    }
  }

  ambientTransactions(): AmbientTransactions {
    return new AmbientTransactions(this.discovery);
  }

  private get listed(): ListedInstances {
    const built = this.moduleRef.get<ListedInstances | null>(LISTED_INSTANCES);
    return built ?? { voters: [], contributors: [], transports: [] };
  }

  private withMarked<T extends object>(listed: T[], mark: symbol, method: string): T[] {
    const marked = markedProviders(this.discovery, mark)
      .filter(({ type }) => !listed.some((known) => known.constructor === type))
      .flatMap((provider) => (provider.instance() as T | undefined) ?? []);
    const found = [...listed, ...marked];
    const lacking = found.find((extension) => !hasMethod(extension, method));
    if (!lacking) return found;
    throw new AuditTrailError(`${lacking.constructor.name} has no method ${method}().`);
  }
}
