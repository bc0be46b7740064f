import { Logger } from '@nestjs/common';
import { onTestFinished, vi } from 'vitest';

/** @nestjs/typeorm says this of a test's application if an earlier one failed to boot, or is open. */
const SAME_NAME = /^A data source with the \S+ name is already registered/;

/** Collects what is logged as a warning or an error during the running test. */
export function captureLog() {
  const lines = [];
  for (const level of ['warn', 'error']) {
    const spy = vi
      .spyOn(Logger.prototype, level)
      .mockImplementation((line) => void (SAME_NAME.test(line) || lines.push(line)));
    onTestFinished(() => spy.mockRestore());
  }
  return lines;
}
