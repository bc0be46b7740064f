import { Activity } from '../../async/activity.js';
import type { Attribution, Attributor } from '../../context/attributor.js';
import type { Clock } from '../../context/clock.js';
import type { Scopes } from '../../context/scopes.js';
import { reasonOf } from '../../errors/reason.js';
import type { Catalog } from '../../policy/catalog.js';
import type { Secrets } from '../../policy/secrets.js';
import { currentRound } from './drain/drain-scope.js';
import { COMMENT_START } from './schema/journal-functions.js';
import { encodeContext, NOBODY, UNRECORDED } from './statement-context.js';

interface CommentParts {
  isEnabled: boolean;
  scopes: Scopes;
  attributor: Attributor;
  clock: Clock;
  secrets: Secrets;
  catalog: Catalog;
}

/** An actor resolver may run statements, which must not ask it again. */
const resolving = new Activity();

/** Writes the comment that tells the triggers who is behind a statement. */
export class StatementComments {
  private readonly latest = new WeakMap<object, { scope: unknown; comment: Promise<string> }>();
  private operations = 0;

  constructor(private readonly parts: CommentParts) {}

  /**
   * @param operation The same object for the statements whose changes are recorded together.
   * @param startedAt When lifecycle behaviours began to work out the statement's stamps.
   */
  commentFor(operation: object | undefined, startedAt?: number): string | Promise<string> {
    const { isEnabled, scopes } = this.parts;
    if (!isEnabled || !scopes.isAuditing) return commentWith(UNRECORDED);
    const scope = scopes.current();
    const known = operation && this.latest.get(operation);
    if (known && known.scope === scope && !resolving.includesCaller) return known.comment;
    const comment = this.newComment(operation, startedAt);
    if (operation && !resolving.includesCaller) this.latest.set(operation, { scope, comment });
    return comment;
  }

  private async newComment(operation: object | undefined, startedAt?: number): Promise<string> {
    const { attribution, failure } = await this.attribution();
    const before = Date.now();
    const time = new Date(this.parts.clock.now()).getTime();
    const isRealTime = time >= before && time <= Date.now();
    const context = { attribution, failure, startedAt, time, isRealTime, round: currentRound() };
    return commentWith(encodeContext(context, operation && ++this.operations));
  }

  /** Most statements change no audited row, so a resolver's error must not fail them. */
  private async attribution(): Promise<{ attribution: Attribution; failure?: string }> {
    const { attributor, secrets, catalog } = this.parts;
    if (resolving.includesCaller) return { attribution: NOBODY };

    let failure: string | undefined;
    const onFailure = (error: unknown) => void (failure = secrets.maskText(reasonOf(error)));
    const ask = () => attributor.attribution(onFailure);
    const found = await (attributor.hasOwnResolver ? resolving.run(ask) : ask());
    if (Object.keys(found.context).length === 0) return { attribution: found, failure };
    let context = {};
    try {
      context = secrets.toJson(found.context, (value) => catalog.marksOn(value)) as object;
    } catch (error) {
      onFailure(error);
    }
    return { attribution: { ...found, context }, failure };
  }
}

/** On a line of its own, since the statement may end in a `--` comment. */
function commentWith(text: string): string {
  return `\n${COMMENT_START}${text}*/`;
}
