import { takeCoverage } from 'node:v8';
import { afterAll } from 'vitest';
import { removeScratchFolders } from './scratch.js';

// No test leaves this machine, and each Node that one starts would spend 60 ms on these certificates.
delete process.env.NODE_EXTRA_CA_CERTS;

afterAll(() => {
  removeScratchFolders();
  // vitest ends its workers without letting V8 write out what it counted.
  if (process.env.NODE_V8_COVERAGE) takeCoverage();
});
