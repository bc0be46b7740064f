import { seed as replaySeed } from '../replay/runs.js';

/** `FAULTS=long` asks for the long form. */
export const isLong = process.env.FAULTS === 'long';
export const seed = Number(process.env.FAULTS_SEED ?? replaySeed);
export const timeout = isLong ? 3_600_000 : 240_000;

/** The short form takes only the model with totals and slugs. */
export const setupsOn = (databases) =>
  databases.flatMap((database) =>
    (isLong ? [false, true] : [true]).map((derived) => ({
      database,
      name: database.title ?? database.name,
      derived,
    })),
  );

/** The long form prints what it has done. */
export function report(title, figures) {
  if (isLong) console.log(title, JSON.stringify(figures));
}
