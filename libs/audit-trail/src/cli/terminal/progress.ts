import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { Presets, SingleBar } from 'cli-progress';
import type { OnProgress, AuditProgress } from '../../entry/progress.js';
import { formatNumber } from '../views/format.js';
import type { Interruption } from './interruption.js';

/** With fewer entries, the work ends before a progress bar could be read. */
const MIN_ENTRIES_FOR_BAR = 1000;
const BAR_WIDTH = 24;

/** The total number of entries of a stage, if known. Called only when a bar is drawn. */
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
    if (isShown && done >= MIN_ENTRIES_FOR_BAR && stage !== current?.stage) {
      const total = await totalOf(stage);
      // Stop the old bar only after the await, because several transports report concurrently.
      stop();
      current = { stage, bar: startBar(stage, done, total) };
    }
    if (stage === current?.stage) current.bar.update(done);
    // SQLite queries never yield to the event loop, which Node needs to deliver Ctrl-C.
    await yieldToEventLoop();
  };
  try {
    return await interruption.withCleanup(stop, () => work(onProgress));
  } finally {
    stop();
  }
}

function startBar(stage: string, done: number, total: number | undefined): SingleBar {
  const label = stage.charAt(0).toUpperCase() + stage.slice(1);
  const unit = stage === 'reconciling' ? 'rows' : 'entries';
  const { barCompleteChar: full, barIncompleteChar: empty } = Presets.shades_classic;
  const bar = new SingleBar({
    stream: process.stderr,
    clearOnComplete: true,
    // Truncates long lines. The default disables the terminal's wrapping, which a kill would leave
    // off.
    linewrap: true,
    format: (_, { value, progress }) => {
      if (total === undefined) return `${label} ${formatNumber(value)} ${unit}`;
      const drawn = full.repeat(Math.round(progress * BAR_WIDTH)).padEnd(BAR_WIDTH, empty);
      return `${label} ${drawn} ${Math.floor(progress * 100)}%  ${formatNumber(value)} of ${formatNumber(total)}`;
    },
  });
  bar.start(total ?? 0, done);
  return bar;
}
