import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { failureOf } from '../support/cli.js';
import { sp } from '../support/entities.js';
import { answering, sending, serve } from '../support/http.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { day, edition, expiring, fetchInto } from './upstream.js';

const idOf = (name) => `https://sp.${name}.example.org/sp`;
const FEED = edition(5, { entities: [sp('a'), expiring('b', 12), sp('c')] });

/** A member that has refreshed once, on day 10, and needs a and b. */
async function member() {
  const home = scratch({ list: `\uFEFF# Ours\r\n${idOf('a')} \r\n\r\n${idOf('b')}` });
  const [out, extract, select, seen] = ['all', 'few', 'list', 'seen'].map((name) =>
    join(home, name),
  );
  const site = await serve(sending(FEED));
  const warnings = [];
  const settings = {
    extract,
    select,
    onChange: `/bin/cp "$FEDSIGN_FILE" ${seen}`,
    observer: { warn: (warning) => warnings.push(warning) },
  };
  const refresh = (options) => fetchInto(out, site.url, { ...settings, ...options });
  /** What the software had when it was last reloaded. */
  const loaded = () => readFileSync(seen, 'utf8').match(/(?<=entityID="https:..sp\.)\w+/g) ?? [];
  await refresh();
  return { site, out, select, warnings, refresh, loaded };
}

test('the extract has the selected entities, each until it expires', async () => {
  const { site, out, warnings, refresh, loaded } = await member();
  expect([loaded(), warnings, readFileSync(out, 'utf8')]).toEqual([['a', 'b'], [], FEED]);
  expect((await refresh()).commandRan).toBe(false);
  site.handler = answering(500);
  await refresh({ now: day(13) });
  expect(loaded()).toEqual(['a']);
  expect(warnings).toContainEqual(expect.stringContaining(`${idOf('b')} is selected, but`));
  await refresh({ now: day(13), select: undefined });
  expect(loaded()).toEqual(['a', 'c']);
});

test.each([
  ['the server is down', answering(500), { now: day(20) }],
  ['an expired edition is replayed', sending(FEED), { now: day(20) }],
  ['its key is no longer trusted', sending(FEED), { trust: softwareKey() }],
])(
  'it is withdrawn when no good copy is left and %s, and comes back',
  async (_, handler, options) => {
    const { site, refresh, loaded } = await member();
    site.handler = handler;
    await failureOf(refresh(options));
    expect(loaded()).toEqual([]);
    site.handler = sending(edition(20, { entities: [sp('a')] }));
    await refresh({ now: day(20) });
    expect(loaded()).toEqual(['a']);
  },
);

test('a mistake in the job leaves the extract only until it expires', async () => {
  const { select, refresh, loaded } = await member();
  rmSync(select);
  expect((await failureOf(refresh())).code).toBe('file-missing');
  expect(loaded()).toEqual(['a', 'b']);
  await failureOf(refresh({ now: day(20) }));
  expect(loaded()).toEqual([]);
});

test('the extract needs a file of its own', async () => {
  const { out, select, refresh } = await member();
  for (const extract of [out, select, scratch(), '', undefined])
    expect((await failureOf(refresh({ extract }))).code).toBe('usage');
  expect(readFileSync(out, 'utf8')).toBe(FEED);
});
