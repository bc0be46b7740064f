import type { Command } from 'commander';
import { EXIT } from '../failure.js';
import type { Invocation } from '../invocation.js';
import { examples } from '../views/help.js';
import { countOf, inspectionView } from '../views/inspection.js';

export function addInspect(program: Command, invocation: Invocation): void {
  program
    .command('inspect')
    .description('show what is recorded, masked and ignored in each entity, and why')
    .option('--strict', 'exit with 1 if a property may hold a secret and is not masked')
    .addHelpText('after', examples('inspect', 'inspect --strict --json > audit-trail.json'))
    .action(({ strict }: { strict?: boolean }) =>
      invocation.withServices(
        async (services) => {
          const inspection = services.inspect();
          if (strict && countOf('unsure', inspection) > 0) invocation.exitCode = EXIT.failed;
          await invocation.report(inspection, inspectionView(inspection, invocation.terminal.out));
        },
        { needsTriggers: false },
      ),
    );
}
