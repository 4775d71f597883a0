// docs/figures.md describes the method.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { readEntities } from './corpus.js';
import { Results } from './measure.js';
import { MAIN_ROWS, ROWS } from './rows.js';
import { SHAPE_ROWS } from './shapes.js';
import { MAIN, ROOT, setUp } from './tools.js';

const USAGE = `npm run bench -- [FOLDER] [--rows NAME,...] [--runs N] [--count N] [--keep FOLDER]

  FOLDER   Entities, a file each. Without it, 5,000 small ones are made from examples/.
  --rows   What to measure: "main" (the default), "shapes", "all", or some of these:
             main: ${Object.keys(MAIN_ROWS).join(', ')}
           shapes: ${Object.keys(SHAPE_ROWS).join(', ')}
             more: ${Object.keys(ROWS)
               .filter((name) => !(name in MAIN_ROWS || name in SHAPE_ROWS))
               .join(', ')}
           A ratio is given where the row that it compares with is measured too.
  --runs   Rounds, 5 by default. With 0, the federations are only prepared.
  --count  Take only this many entities, or make up the number with altered copies.
  --keep   Work in this folder and leave it, to save preparing next time or to profile a run.
           Use it again only with the same entities.
  --large, --mdq, --shibboleth
           Add hourly-large; first-mdq and first-mdq-ec; shibboleth.`;

const SYNTHETIC_ENTITIES = 5000;
const GROUPS = {
  main: Object.keys(MAIN_ROWS),
  shapes: Object.keys(SHAPE_ROWS),
  all: Object.keys(ROWS),
};
const ADDED_BY_FLAG = {
  large: ['hourly-large'],
  mdq: ['first-mdq', 'first-mdq-ec'],
  shibboleth: ['shibboleth'],
};

function stop(problem) {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const [flag, text] = [{ type: 'boolean' }, { type: 'string' }];
  const options = { rows: text, runs: text, count: text, keep: text, help: flag };
  for (const name of Object.keys(ADDED_BY_FLAG)) options[name] = flag;
  try {
    return parseArgs({ allowPositionals: true, options });
  } catch (error) {
    return stop(error.message);
  }
}

function chosenRows(flags) {
  const chosen = [
    ...(flags.rows ?? 'main').split(',').flatMap((name) => GROUPS[name] ?? name),
    ...Object.entries(ADDED_BY_FLAG).flatMap(([name, rows]) => (flags[name] ? rows : [])),
  ];
  for (const name of chosen) if (!GROUPS.all.includes(name)) stop(`There is no row "${name}".`);
  return GROUPS.all.filter((name) => chosen.includes(name));
}

const {
  values: flags,
  positionals: [folder],
} = readArguments();
if (flags.help) {
  console.log(USAGE);
  process.exit(0);
}
const fromCaller = (path) => resolve(process.env.INIT_CWD ?? '.', path);
const rows = chosenRows(flags);
const entities = readEntities(folder ? fromCaller(folder) : join(ROOT, 'examples/entities'));
if (entities.length === 0) stop(`${folder} has no .xml files.`);
const count = Number(flags.count ?? (folder ? entities.length : SYNTHETIC_ENTITIES));
const runs = Number(flags.runs ?? 5);
if (![runs, count - 1].every((number) => Number.isInteger(number) && number >= 0))
  stop('--runs and --count take a whole number.');

const work = flags.keep ? fromCaller(flags.keep) : mkdtempSync(join(tmpdir(), 'fedsign-bench-'));
const bench = { work, entities, count, results: new Results(), hourly: [] };
try {
  mkdirSync(work, { recursive: true });
  setUp(work);
  const rounds = rows.map((name) => {
    console.error(`Preparing ${name}`);
    return ROWS[name](bench, name);
  });
  for (let run = 0; run < runs; run++) for (const round of rounds) round();
  const machine = `${availableParallelism()} cores of ${cpus()[0].model}; Node ${process.version}`;
  if (runs > 0)
    console.log(`${count} entities, median of ${runs}; ${machine}\n\n${bench.results.table()}`);
  for (const federation of flags.keep ? bench.hourly : []) {
    const profile = `cd ${federation.passHour().folder} && . ../token/env && node --cpu-prof ${MAIN} run`;
    console.error(`\nAnother 1% has changed. To profile the run:\n  ${profile}`);
  }
} finally {
  if (!flags.keep) rmSync(work, { recursive: true, force: true });
}
