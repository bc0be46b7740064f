import { setImmediate as turn } from 'node:timers/promises';
import { Presets, SingleBar } from 'cli-progress';
import type { OnProgress, AuditProgress } from '../../entry/progress.js';
import { number } from '../views/wording.js';
import type { Interruption } from './interruption.js';

/** Less than this is done before a bar could be read. */
const LONG_WORK = 1000;
const BAR_WIDTH = 24;

/** How many entries a stage has before it, if that can be known. Asked only when a bar is drawn. */
type TotalOf = (stage: AuditProgress['stage']) => Promise<number> | number | undefined;

/** Shows the progress of long work on standard error, if that is a terminal. */
export async function withProgress<T>(
  interruption: Interruption,
  totalOf: TotalOf,
  work: (onProgress: OnProgress) => Promise<T>,
): Promise<T> {
  const isShown = process.stderr.isTTY && process.env.TERM !== 'dumb';
  let current: { stage: AuditProgress['stage']; bar: SingleBar } | undefined;
  const stop = () => current?.bar.stop();

  const onProgress = async ({ stage, done }: AuditProgress) => {
    if (isShown && done >= LONG_WORK && stage !== current?.stage) {
      const total = await totalOf(stage);
      // Only now, as several transports report at once.
      stop();
      current = { stage, bar: startBar(stage, done, total) };
    }
    if (stage === current?.stage) current.bar.update(done);
    // SQLite answers without the event loop, which alone delivers Ctrl-C.
    await turn();
  };
  try {
    return await interruption.tidying(stop, () => work(onProgress));
  } finally {
    stop();
  }
}

function startBar(stage: string, done: number, total: number | undefined): SingleBar {
  const label = stage.charAt(0).toUpperCase() + stage.slice(1);
  const { barCompleteChar: full, barIncompleteChar: empty } = Presets.shades_classic;
  const bar = new SingleBar({
    stream: process.stderr,
    clearOnComplete: true,
    // Cuts a long line. Otherwise the terminal's wrapping is switched off, and a kill leaves it so.
    linewrap: true,
    format: (_, { value, progress }) => {
      if (total === undefined) return `${label} ${number(value)} entries`;
      const drawn = full.repeat(Math.round(progress * BAR_WIDTH)).padEnd(BAR_WIDTH, empty);
      return `${label} ${drawn} ${Math.floor(progress * 100)}%  ${number(value)} of ${number(total)}`;
    },
  });
  bar.start(total ?? 0, done);
  return bar;
}
