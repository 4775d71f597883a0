import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fedsign } from '../support/cli.js';
import { group, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { shuffled } from '../support/random.js';
import { scratch, writeFiles } from '../support/scratch.js';

const NOW = '2030-01-01T00:00:00Z';

test('file order, threads, time zone, locale and place change no byte of the request', async () => {
  const entities = Array.from({ length: 600 }, (_, n) => [
    `${n}.xml`,
    (n % 2 ? sp : idp)(`${'Zaä_'[n % 4]}${n}`.replace(/[ä_]/, 'x'), {
      entityID: `urn:x:${'Zaä_😀\uff5e'.match(/./gu)[n % 6]}${n}`,
    }),
  ]);
  const it = await federation({
    entities: {},
    configuration: {
      discovery: true,
      aggregates: [{ name: 'all' }, { name: 'idps', select: { roles: ['idp'] } }],
    },
  });
  const build = async (files, threads, env) => {
    const folder = scratch();
    cpSync(it.folder, folder, { recursive: true });
    writeFiles(join(folder, 'entities'), Object.fromEntries(files));
    const { status, stderr } = await fedsign(
      ['build', '--out', 'request', '--now', NOW, '--threads', threads],
      {
        cwd: folder,
        env,
      },
    );
    expect(status, stderr).toBe(0);
    return Object.fromEntries(
      readdirSync(join(folder, 'request')).map((name) => [
        name,
        readFileSync(join(folder, 'request', name), 'utf8'),
      ]),
    );
  };
  const reference = await build(entities, '1', { TZ: 'UTC', LC_ALL: 'C' });
  expect(
    await build(shuffled(entities), '3', { TZ: 'Asia/Kathmandu', LC_ALL: 'sv_SE.UTF-8' }),
  ).toEqual(reference);
  // Findings name their files, so only the page may differ when the entities are in other files.
  const { 'index.html': _, ...signed } = reference;
  expect(
    await build([['all.xml', group(shuffled(entities).map(([, xml]) => xml))]], '2', {
      TZ: 'America/St_Johns',
    }),
  ).toMatchObject(signed);
});
