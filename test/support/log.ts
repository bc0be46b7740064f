import { Logger } from '@nestjs/common';
import { onTestFinished, vi } from 'vitest';

/** Collects what is logged as a warning or an error during the running test. */
export function captureLog() {
  const lines = [];
  for (const level of ['warn', 'error']) {
    const spy = vi
      .spyOn(Logger.prototype, level)
      .mockImplementation((line) => void lines.push(line));
    onTestFinished(() => spy.mockRestore());
  }
  return lines;
}
