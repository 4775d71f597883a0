import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { rewrapCertificate } from '../../dist/index.js';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { serve } from '../support/http.js';
import { KINDS, member } from './members.js';

const IDP = 'https://idp.north.example.org/idp';

/** One federation's releases, in order. Each adds an IdP named after it, and renames IDP, so a member shows which it has. */
async function history(url) {
  const it = await federation({
    algorithm: 'rsa-2048',
    entities: {},
    now: Date.now() - 100_000,
    configuration: { url },
  });
  const folders = {};
  const publish = async (name, settings, how = () => it.publish()) => {
    it.now += 1000;
    it.configure(settings);
    it.register({
      'idp.xml': idp('north', { name: `edition-${name}` }),
      [`${name}.xml`]: idp(`edition-${name}`),
    });
    folders[name] = (await how()).released.folder;
  };
  const [next, curve] = [await it.newKey('next', 'rsa-2048'), await it.newKey('curve')];
  it.configureSigner({ keys: [it.key.held, next.held, curve.held] });
  await rewrapCertificate({
    key: it.key.uri,
    cert: it.certificateFile,
    out: it.path('new.pem'),
    access: it.access,
  });
  await publish('first', {});
  await publish('announced', { nextCertificate: 'new.pem' }, () => it.publish());
  await publish('rewrapped', { nextCertificate: undefined, certificate: 'new.pem' });
  const flagDay = new Date(it.now + 1500).toISOString();
  await publish('before', { rollover: { certificate: next.certificate, flagDay, parallel: true } });
  it.now += 1000;
  await publish('after', {});
  await publish('curve', { rollover: undefined, certificate: curve.certificate });
  return folders;
}

test('every snippet works as pasted, and each event does to each consumer what the manual says', {
  timeout: 600_000,
}, async () => {
  const site = await serve();
  const folders = await history(site.origin);
  /** The release that each kind of member has after each of these is served in turn, having pasted from `pasted`. */
  const follow = async (pasted, served, { kinds = KINDS, ...options } = {}) => {
    const members = kinds.map((kind) => member(kind, folders[pasted], options));
    const held = [];
    for (const name of served) {
      site.handler = ({ url }, response) =>
        response.end(readFileSync(join(folders[name], url.split('?')[0])));
      for (const one of members) {
        const known = await one.refresh(IDP);
        held.push(
          Object.keys(folders).findLast((each) => known.includes(`edition-${each}`)) ?? 'nothing',
        );
      }
    }
    return Object.fromEntries(
      kinds.map((kind, at) => [
        kind,
        held.filter((_, index) => index % kinds.length === at).join(' '),
      ]),
    );
  };
  const everyone = (held) => Object.fromEntries(KINDS.map((kind) => [kind, held]));

  expect.soft(await follow('first', ['rewrapped', 'after'])).toEqual({
    shibboleth: 'rewrapped rewrapped',
    metarefresh: 'rewrapped nothing',
    pysaml2: 'rewrapped nothing',
    mellon: 'rewrapped rewrapped',
    'lasso checking': 'nothing nothing',
  });
  expect
    .soft(await follow('announced', ['announced', 'rewrapped'], { kinds: ['lasso checking'] }))
    .toEqual({
      'lasso checking': 'announced rewrapped',
    });
  expect.soft(await follow('before', ['before', 'after'])).toEqual(everyone('before after'));
  expect.soft(await follow('before', ['before'], { next: true })).toEqual(everyone('before'));
  expect.soft(await follow('curve', ['curve'])).toEqual({
    ...everyone('curve'),
    metarefresh: 'nothing',
    'lasso checking': 'nothing',
  });
  expect([...new Set(site.requests.map(({ url }) => url))]).toEqual([
    '/all.xml?member=',
    '/next/all.xml?member=',
  ]);
});
