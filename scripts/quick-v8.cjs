// Preloaded into test workers and into CI's tools. They run much code a few times each, so V8's
// optimising compiler costs them more than it gains, unless it is held back.
const { setFlagsFromString } = require('node:v8');

setFlagsFromString('--no-turbo-inlining');
// Later versions of V8 have no such flag.
if (process.version.startsWith('v20.')) setFlagsFromString('--interrupt-budget=1000000');
