import { cpSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runPipeline } from '../../dist/index.js';
import { entityAttribute, group, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';

const KEPT = ['aggregates', 'cache', 'ceremony'];

test('run publishes the very files that build, sign and release do, first and later', async () => {
  // Enough bytes for the second opinion to start during the build.
  const extensions = entityAttribute('urn:example:padding', 'x'.repeat(20_000));
  const many = Array.from({ length: 110 }, (_, n) => sp(`s${n}`, { extensions }));
  const entities = { 'many.xml': group(many), 'a.xml': idp('north'), 'b.xml': sp('library') };
  // RSA, whose signatures are the same each time.
  const it = await federation({ entities, algorithm: 'rsa-2048', now: Date.now() });
  const options = { ...it.options, token: it.access, threads: 2 };
  await runPipeline({ ...options, first: true });
  const first = it.published('SHA256SUMS');
  for (const name of KEPT) rmSync(it.path(name), { recursive: true });
  await it.publish();
  expect(it.published('SHA256SUMS')).toBe(first);

  it.now += 3_600_000;
  it.register({ 'a.xml': idp('north', { name: 'Renamed' }), 'b.xml': null, 'c.xml': sp('new') });
  const copy = (from, to) => cpSync(from, to, { recursive: true, verbatimSymlinks: true });
  for (const name of KEPT) copy(it.path(name), it.path('before', name));
  await runPipeline(options);
  const later = it.published('SHA256SUMS');
  expect(it.published('index.html')).toMatch(/name changed.*Renamed/);
  for (const name of KEPT) {
    rmSync(it.path(name), { recursive: true });
    copy(it.path('before', name), it.path(name));
  }
  await it.publish({ first: false });
  expect(it.published('SHA256SUMS')).toBe(later);
});
