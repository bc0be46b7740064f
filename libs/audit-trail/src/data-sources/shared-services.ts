import { Inject, Injectable, Optional } from '@nestjs/common';
import { Attributor } from '../context/attributor.js';
import { AuditContext } from '../context/audit-context.js';
import { Clock } from '../context/clock.js';
import { Scopes } from '../context/scopes.js';
import { EventPublisher } from '../delivery/event-publisher.js';
import { Slugger } from '../lifecycle/slugger.js';
import { Secrets } from '../policy/secrets.js';
import { CommittedEntries } from '../recording/committed-entries.js';
import { ApplicationProviders } from './application-providers.js';
import { SETTINGS, type Settings } from './settings.js';
import { ONE_COMMAND } from './cli-tokens.js';

/** What all data sources of an application have in common. */
@Injectable()
export class SharedServices {
  constructor(
    @Inject(SETTINGS) readonly settings: Settings,
    readonly application: ApplicationProviders,
    readonly clock: Clock,
    readonly slugger: Slugger,
    readonly scopes: Scopes,
    readonly attributor: Attributor,
    readonly context: AuditContext,
    readonly secrets: Secrets,
    readonly committed: CommittedEntries,
    readonly publisher: EventPublisher,
    /** A command that only reads, or is a dry run, must delete and send nothing. */
    @Optional() @Inject(ONE_COMMAND) readonly isForOneCommand?: boolean,
  ) {}
}
