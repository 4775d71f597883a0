import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { idp } from '../support/entities.js';
import { ROOT, scratch } from '../support/scratch.js';
import {
  accepting,
  DAY,
  importing,
  MINUTE,
  passes,
  publishUpstream,
  refused,
  THEM,
} from './upstream.js';

const far = (more = '') => idp('far', { registrar: THEM }).replace('</shibmd:Scope>', `$&${more}`);
const scope = (value) => `<shibmd:Scope regexp="false">${value}</shibmd:Scope>`;

/** The library of a copy of the package in which one compiled file differs. */
function otherLibrary(file, from, to) {
  const folder = scratch();
  for (const name of readdirSync(ROOT))
    if (['dist', 'package.json'].includes(name))
      cpSync(join(ROOT, name), join(folder, name), { recursive: true });
    else symlinkSync(join(ROOT, name), join(folder, name));
  const path = join(folder, 'dist/core', file);
  const text = readFileSync(path, 'utf8');
  expect(text).toContain(from);
  writeFileSync(path, text.replace(from, to));
  return import(join(folder, 'dist/index.js'));
}

/** The `build` of such a copy. */
async function otherVersion(...change) {
  const { buildRequest } = await otherLibrary(...change);
  return (it) => {
    it.now += MINUTE;
    return buildRequest({ ...it.options, out: it.request });
  };
}

test.each([
  ['has', 'school.example.net', 'public-suffix', false],
  ['lacks', 'ac.uk', 'ordinary', true],
])("only the online side's list %s the suffix %s", async (_, domain, status, published) => {
  const lookUp = 'function lookUp(domain) {';
  const build = await otherVersion(
    'rules/syntax/scopes.js',
    lookUp,
    `${lookUp} if (domain === '${domain}') return '${status}';`,
  );
  const it = await importing([far()]);
  publishUpstream(it, [far(scope(domain))]);
  await build(it);
  expect((await it.sign({ first: false })).review.gates).toEqual([]);
  expect(it.requested()).toContain('https://idp.far.example.org/idp');
  expect(it.read('request/all.xml').includes(`>${domain}<`)).toBe(published);
});

test('a repair that only the online side knows stops the first request, and names the versions', async () => {
  const build = await otherVersion(
    'repairs/repair.js',
    '...IMPORT_REPAIRS,',
    "$& { ...EMPTY_CONTAINERS, name: 'newer-repair' },",
  );
  const it = await importing([far()]);
  await build(it);
  expect((await refused(it)).message).toMatch(
    /newer-repair is unknown here.*built by fedsign.*Upgrade the signer first/s,
  );
  await passes(it);
});

test('a repair that only the signer knows is accepted once', async () => {
  const build = await otherVersion('repairs/repair.js', '...EMAIL_REPAIRS,', '');
  const it = await importing([far()]);
  await build(it);
  expect((await refused(it)).message).toMatch(/fedsign lacks.*--accept unvouched/s);
  await it.sign({ first: false, ...accepting('unvouched') });
  await it.release();
  await build(it);
  expect((await it.sign({ first: false })).review.gates).toEqual([]);
});

test('a federation that once signed a feed from the future takes the next honest one', async () => {
  const opening = 'function isInFuture(time, now) {';
  const { runPipeline } = await otherLibrary('base/time.js', opening, `${opening} return false;`);
  const it = await importing([far()]);
  publishUpstream(it, [far()], { createdAt: it.now + 365 * DAY });
  const { signed } = await runPipeline({ ...it.options, token: it.access });
  expect(Date.parse(signed.review.evidence[0].createdAt)).toBeGreaterThan(it.now + DAY);
  publishUpstream(it, [far(scope('more.example.net'))]);
  expect((await passes(it)).changes).toMatchObject([{ vouchedBy: 'upstream' }]);
});
