import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { freePort } from '../serve/servers.js';
import { factsOf } from '../support/keys.js';
import { ROOT, scratch, writeFiles } from '../support/scratch.js';
import { blocksOf, linesNotPrinted, pathWithFedsign } from './page.js';

const [NEXT_BLOCK, FAILED] = ['@@next-block', '@@failed'];
const blocks = blocksOf('tutorial.md');
const commands = blocks.filter(({ language }) => language === 'sh');
const home = scratch();
const path = (...names) => join(home, 'tutorial', ...names);
const read = (...names) => readFileSync(path(...names), 'utf8');
const outputs = new Map();

/** The page's commands as one script. Only the port differs, and the script waits for the server as the reader does. */
function scriptFor(port) {
  const wait = `for _ in $(seq 600); do (: </dev/tcp/127.0.0.1/${port}) 2>/dev/null && break; sleep 0.1; done\n`;
  const steps = commands.map(
    ({ code }) =>
      `echo ${NEXT_BLOCK}\n${code.replaceAll('8080', port)}${code.endsWith('&\n') ? wait : ''}`,
  );
  return `set -E\ntrap 'echo ${FAILED}' ERR\n${steps.join('')}`;
}

/** What the reader types at the prompt that `shown` ends with, if it ends with one. */
function answerTo(shown) {
  if (/type yes: $/.test(shown)) return 'yes';
  const part = /type part (\w) of the code that build printed: $/.exec(shown)?.[1];
  return part && shown.match(new RegExp(`(?<=^Code .*${part} )\\d{5} \\d{5}`, 'gm')).at(-1);
}

beforeAll(async () => {
  writeFiles(home, { 'tutorial.sh': scriptFor(await freePort()) });
  // script(1) gives the commands a terminal, so that they ask their questions.
  const terminal = spawn(
    'script',
    ['-qec', 'stty cols 200 rows 50; bash ~/tutorial.sh', '/dev/null'],
    {
      cwd: ROOT,
      env: { HOME: home, PATH: pathWithFedsign(), SHELL: '/bin/sh', NO_COLOR: '1' },
      timeout: 280_000,
    },
  );
  let raw = '';
  const shown = () => stripVTControlCharacters(raw).replaceAll('\r', '');
  terminal.stdout.setEncoding('utf8').on('data', (text) => {
    raw += text;
    const answer = answerTo(shown());
    if (!answer) return;
    raw += '\0';
    terminal.stdin.write(`${answer}\r`);
  });
  await once(terminal, 'close');
  const parts = shown().replaceAll('\0', '').split(NEXT_BLOCK).slice(1);
  expect(parts, shown()).toHaveLength(commands.length);
  for (const [index, block] of commands.entries()) outputs.set(block, parts[index]);
}, 300_000);

test('every command succeeds, but for the signing of the forgery', () => {
  const failed = [...outputs.values()].filter((output) => output.includes(FAILED));
  expect(failed).toEqual([expect.stringContaining('error: Stopped at the gate unvouched')]);
});

test('the commands print what the page shows', () => {
  const samples = blocks.filter(({ language }) => language === 'text');
  expect(samples.length).toBeGreaterThan(8);
  for (const sample of samples) {
    const output = outputs.get(blocks[blocks.indexOf(sample) - 1]);
    expect.soft(linesNotPrinted(sample.code, output), output).toEqual([]);
  }
});

test('the reader meets no warning that the page does not explain', () => {
  const warned = commands.filter((block) => /warning[: ]/i.test(outputs.get(block)));
  expect(warned.map(({ code }) => /intruder|cert rewrap/.exec(code)?.[0] ?? code)).toEqual([
    'intruder',
    'cert rewrap',
  ]);
});

test('the member was served the aggregate, and one import by MDQ', () => {
  expect(read('member-all.xml').match(/ entityID=/g)).toHaveLength(4);
  expect(read('member-sud.xml').match(/(?<= entityID=")[^"]+/g)).toEqual([
    'https://login.sud.example.org/idp',
  ]);
});

test('the new certificate is announced one release before it is used, and no release has the forgery', () => {
  const renewed = factsOf(path('offline/keys/renewed.pem')).base64;
  const releases = readdirSync(path('online/aggregates/releases')).toSorted();
  const holding = (file, text) =>
    releases.map((id) =>
      read('online/aggregates/releases', id, file).replaceAll('\n', '').includes(text),
    );
  expect(holding('trust/bundle.pem', renewed)).toEqual([false, false, true, true]);
  expect(holding('all.xml', renewed)).toEqual([false, false, false, true]);
  expect(holding('all.xml', 'intruder')).toEqual([false, false, false, false]);
});
