import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { withLock } from '../../dist/core/base/lock.js';
import { generateKey, restoreSignerState } from '../../dist/index.js';
import { execute, MAIN } from '../support/cli.js';
import { federation } from '../support/federation.js';
import { ROOT } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';

test('the next build removes what a killed one has left, and not the folder of one that is at work', async () => {
  const it = await federation();
  const hidden = () => readdirSync(it.folder).filter((name) => name.startsWith('.request.'));
  const args = [
    '--import',
    join(ROOT, 'test/ceremony/kill-at.js'),
    MAIN,
    'build',
    '--out',
    'request',
  ];
  const { signal } = await execute(process.execPath, args, {
    cwd: it.folder,
    env: { KILL_AT: '14' },
  });
  expect([signal, hidden().length]).toEqual(['SIGKILL', 1]);
  await withLock(it.path(hidden()[0]), () => it.build());
  expect(hidden()).toHaveLength(1);
  await it.build();
  expect(hidden()).toEqual([]);
});

test('what macOS leaves in an old request does not keep it from being replaced', async () => {
  const it = await federation();
  await it.build();
  it.write({ 'request/._all.xml': 'x', 'request/.DS_Store': 'x' });
  await it.build();
  expect(readdirSync(it.request).filter((name) => name.startsWith('.'))).toEqual([]);
});

test('with the state and the token both lost, a standby key signs the restore', async () => {
  const it = await federation();
  await it.publish();
  const standby = softToken({ label: 'standby', beside: it.token });
  await execute('softhsm2-util', ['--delete-token', '--token', it.token.label], {
    env: it.token.env,
  });
  const [token, held] = [
    { env: standby.env },
    { uri: standby.uri('standby'), certificate: 'keys/standby.pem' },
  ];
  await generateKey({
    key: held.uri,
    subject: 'CN=standby',
    out: it.path(held.certificate),
    algorithm: 'ec-p256',
    token,
  });
  it.configureSigner({ keys: [it.key.held, held] });
  rmSync(it.path('ceremony'), { recursive: true });
  await restoreSignerState({ ...it.options, token, release: it.path('aggregates/current') });
  it.configure({ rollover: { certificate: held.certificate, flagDay: '2020-01-01' } });
  expect((await it.publish({ first: false, token })).review).toMatchObject({
    changes: [],
    gates: [],
  });
});

test("a misspelt attribute in a key's URI already fails review", async () => {
  const it = await federation();
  await it.build();
  it.configureSigner({ keys: [{ ...it.key.held, uri: it.key.uri.replace('object', 'objekt') }] });
  expect(await it.cli(['review', 'request', '--first', '--json'])).toMatchObject({
    status: 2,
    json: { error: { code: 'bad-key-uri' } },
  });
});
