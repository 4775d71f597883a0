import { UsageError } from '../core/base/errors.js';
import { GATES } from '../core/gates/gate.js';

export const CONFIGURATION = {
  config: {
    alias: 'c',
    type: 'string',
    default: 'fedsign.yaml',
    describe: "The online side's configuration",
  },
} as const;

export const SIGNER = {
  signer: {
    alias: 's',
    type: 'string',
    default: 'signer.yaml',
    describe: "The offline side's configuration",
  },
} as const;

export const REQUEST = {
  request: { type: 'string', demandOption: true, describe: 'The request folder' },
} as const;

export const WAITING = {
  waiting: {
    type: 'boolean',
    describe: 'In place of a folder, take the request that waits at an unattended signer',
  },
} as const;

/** What the argument `request` is when one of these flags stands in its place. */
export const IN_PLACE_OF_REQUEST = new Map([
  ['--waiting', '(the waiting request)'],
  ['--stdio', '(standard input)'],
]);

export const FIRST = {
  first: { type: 'boolean', describe: 'This is the first ceremony, so there is no earlier state' },
} as const;

export const ALL_CHANGES = {
  all: { type: 'boolean', describe: 'List every change in full' },
} as const;

export const GATE_OPTIONS = {
  accept: {
    type: 'string',
    array: true,
    nargs: 1,
    choices: GATES,
    describe: 'Pass this gate if it trips',
  },
  reason: { type: 'string', describe: 'Why, for the journal' },
} as const;

export const FROM_RELEASE = {
  'from-release': {
    type: 'string',
    describe: "Publish this earlier release's entities again, in place of the sources",
  },
} as const;

export const THREADS = {
  threads: {
    type: 'number',
    describe: 'How many threads to use',
    defaultDescription: 'one a core, up to 4',
    coerce(count: number): number {
      if (Number.isInteger(count) && count >= 1 && count <= 64) return count;
      throw new UsageError('usage', '--threads takes a whole number from 1 to 64');
    },
  },
} as const;

export const VERBOSE = {
  verbose: { type: 'boolean', describe: 'List every warning and repair' },
} as const;

export const CACHE = {
  cache: {
    type: 'boolean',
    default: true,
    describe: 'Use what earlier runs worked out; --no-cache does not',
  },
} as const;

/** For the commands that add what was observed to what they estimate. */
export const LOGS = {
  logs: {
    type: 'string',
    array: true,
    describe: 'Access logs, to see who has fetched what; - is standard input',
  },
} as const;
