import { Injectable, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { markedProviders } from '../discovery/marked-providers.js';
import { hasMethod } from '../data-sources/settings.js';
import {
  CONTRIBUTOR,
  VOTER,
  type AuditContributor,
  type AuditVoter,
} from '../policy/extensions.js';

export interface Extensions {
  voters: AuditVoter[];
  contributors: AuditContributor[];
}

/**
 * The voters and contributors: those listed in the options, then the decorated providers. They
 * are not injected here, so that they in turn may inject the library's services.
 */
@Injectable()
export class ExtensionRegistry implements OnModuleInit {
  private listed: Extensions = { voters: [], contributors: [] };
  private settled?: Extensions;

  constructor(private readonly discovery: DiscoveryService) {}

  /** Looked up afresh until boot is over, as a test may write without ever calling `init()`. */
  get all(): Extensions {
    return (
      this.settled ?? {
        voters: this.collect(this.listed.voters, VOTER, 'vote'),
        contributors: this.collect(this.listed.contributors, CONTRIBUTOR, 'contribute'),
      }
    );
  }

  list(extensions: Extensions): void {
    this.listed = extensions;
  }

  onModuleInit(): void {
    this.settled = this.all;
  }

  private collect<T extends object>(listed: T[], mark: symbol, method: string): T[] {
    const found = [...listed];
    for (const provider of markedProviders(this.discovery, mark)) {
      const instance = provider.instance() as T | undefined;
      const isListed = listed.some((known) => known.constructor === provider.type);
      if (instance && !isListed) found.push(instance);
    }
    const lacking = found.find((extension) => !hasMethod(extension, method));
    if (lacking)
      throw new AuditTrailError(`${lacking.constructor.name} has no method ${method}().`);
    return found;
  }
}
