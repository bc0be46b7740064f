import type { Command } from 'commander';
import type { Invocation } from '../invocation.js';
import { withProgress } from '../terminal/progress.js';
import { examples } from '../views/help.js';
import { counted } from '../views/format.js';

export function addSeal(program: Command, invocation: Invocation): void {
  program
    .command('seal')
    .description('seal the entries that no seal has yet')
    .addHelpText('after', examples('seal', 'seal --json'))
    .action(() =>
      invocation.withServices(async ({ integrity }) => {
        const result = await withProgress(
          invocation.interruption,
          () => undefined,
          (onProgress) => integrity.seal({ onProgress }),
        );
        await invocation.report(result, `Sealed ${counted(result.sealed)}.`);
      }),
    );
}
