#!/usr/bin/env node
import { run } from './program.js';
import { Terminal } from './terminal/terminal.js';

const terminal = new Terminal();
const exitCode = await run(process.argv.slice(2), terminal);
await terminal.flush();
// The application may have left timers and connections open.
process.exit(exitCode);
