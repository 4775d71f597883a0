import { takeCoverage } from 'node:v8';
import { afterAll } from 'vitest';
import { removeScratchFolders } from './scratch.js';

afterAll(() => {
  removeScratchFolders();
  // vitest ends its workers without letting V8 write out what it counted.
  if (process.env.NODE_V8_COVERAGE) takeCoverage();
});
