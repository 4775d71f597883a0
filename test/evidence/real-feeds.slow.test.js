import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DOMParser } from '@xmldom/xmldom';
import { expect, test } from 'vitest';
import { diffMetadata, reviewRequestAsync } from '../../dist/index.js';
import { idp, MD, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { reviewScreen } from '../support/in-process.js';
import { softwareKey } from '../support/keys.js';
import { DATA, hasData, scratch } from '../support/scratch.js';
import { IMPORT, MINUTE, PINNED, publishUpstream, REGISTRY } from './upstream.js';

test.skipIf(!hasData)(
  '5,000 real imports added at once are all vouched for, and the review shows our changes in at most 50 lines',
  { timeout: 600_000 },
  async () => {
    const folder = scratch();
    execFileSync('tar', ['-xzf', join(DATA, 'edugain-2020.tar.gz'), '-C', folder]);
    const entities = readdirSync(folder, { recursive: true })
      .filter((name) => name.endsWith('.xml'))
      .map((name) => readFileSync(join(folder, name), 'utf8').replace(/^<\?xml[^>]*>/, ''));
    const [old, next] = [softwareKey(), softwareKey()];
    const it = await federation({
      now: Date.now(),
      entities: { 'idp.xml': idp('north', { keys: [old] }) },
      signer: { upstreams: [PINNED] },
    });
    await it.publish();
    publishUpstream(it, entities);
    it.configure({ sources: [REGISTRY, IMPORT] });
    it.register({ 'idp.xml': idp('north', { keys: [old, next] }), 'sp.xml': sp('library') });
    await it.build();
    const { review, refusal } = await reviewRequestAsync(it.options);
    expect([
      refusal,
      review.unvouched,
      review.changes.filter(({ vouchedBy }) => vouchedBy).length,
    ]).toEqual([undefined, [], 4995]);
    const withEvidence = await reviewScreen(it);
    it.configure({ sources: [REGISTRY, { ...IMPORT, evidence: false }] });
    it.configureSigner({ upstreams: undefined });
    await it.build();
    for (const screen of [withEvidence, await reviewScreen(it)]) {
      const lines = screen.split('\n');
      expect(lines.length).toBeLessThan(50);
      expect(lines.slice(-12).join('\n')).toMatch(
        new RegExp(
          `key added: ${next.fingerprint.slice(0, 32)}.*\\+ added https://sp.library`,
          's',
        ),
      );
    }
  },
);

const LOOSE = ['sha1', 'no-expiry', 'short-key'];

/** For each entityID, how often each element, attribute and text stands at each place, by another parser than ours. */
function factsOf(file) {
  const entities = new Map();
  const root = new DOMParser().parseFromString(readFileSync(file, 'utf8'), 'text/xml');
  for (const entity of Array.from(root.getElementsByTagNameNS(MD, 'EntityDescriptor'))) {
    const facts = [];
    const visit = (element, above) => {
      const path = `${above}/{${element.namespaceURI}}${element.localName}`;
      const children = Array.from(element.childNodes).filter(({ nodeType }) => nodeType === 1);
      facts.push([
        path,
        element.localName,
        children.length > 0 ? '' : element.textContent.replace(/\s+/g, ''),
      ]);
      for (const { name, localName, value } of Array.from(element.attributes))
        if (!name.startsWith('xmlns'))
          facts.push([
            `${path}@${localName}`,
            localName,
            localName === 'type' ? value.replace(/.*:/, '') : value.replace(/\s+/g, ''),
          ]);
      for (const child of children) visit(child, path);
    };
    visit(entity, '');
    if (!entities.has(entity.getAttribute('entityID')))
      entities.set(entity.getAttribute('entityID'), facts);
  }
  return entities;
}

/** The facts of one list that the other lacks. */
function onlyIn(facts, others) {
  const left = others.map(String);
  return facts.filter(
    (fact) => !left.includes(String(fact)) || !left.splice(left.indexOf(String(fact)), 1),
  );
}

/** What `diff` tells in other words than the element's own name. */
const WORDS = {
  KeyDescriptor: /key/i,
  '@Binding': /\) (?:added|removed): /,
  '@Location': /\) (?:added|removed): /,
  Scope: /scope/i,
  RegistrationInfo: /registrar/,
  EntityAttributes: /attribute/i,
  SSODescriptor: /role/,
  DisplayName: /name/i,
};

test.skipIf(!hasData).each([
  ['switch-aaitest-2019', '2019-11-28'],
  ['wayf-edugain-2019', '2019-07-20'],
  ['incommon-2009', undefined],
  ['incommon-2010', undefined],
  ['eduid-hu-href-2013', undefined],
  ['swamid-1.0', '2012-01-01'],
  ['spid-idps-older', '2019-01-01'],
  ['eidas-it-connector-ecdsa', undefined],
  // eidas-fr-proxy is left out: its one entity is not schema-valid, so nothing of it is published.
  ['eidas-ee-connector-pss', undefined],
])(
  '%s is vouched for, and diff accounts for all that republishing it changes',
  async (name, date) => {
    const path = join(DATA, `feeds/${name}.xml`);
    const now = date
      ? Date.parse(date)
      : Date.parse(/validUntil="([^"]*)"/.exec(readFileSync(path, 'utf8'))[1]) - 10 * MINUTE;
    const trusted = { trust: [join(DATA, `feeds/${name}.crt`)], allow: LOOSE };
    const it = await federation({
      now,
      configuration: { sources: [{ ...IMPORT, path, ...trusted }] },
      signer: { upstreams: [{ ...PINNED, ...trusted }] },
    });
    const { review } = await it.publish();
    expect([
      review.unvouched,
      review.changes.every(({ vouchedBy }) => vouchedBy === 'upstream'),
    ]).toEqual([[], true]);

    const published = it.path('aggregates/current/all.xml');
    const [before, after, diff] = [
      factsOf(path),
      factsOf(published),
      await diffMetadata(path, published),
    ];
    const changes = new Map(diff.changes.map((change) => [change.entityID, change]));
    const aboutDocument = diff.document.map(({ text }) => text).join('\n');
    for (const [entityID, facts] of before) {
      expect(changes.get(entityID)?.change === 'removed', entityID).toBe(!after.has(entityID));
      const told =
        changes
          .get(entityID)
          ?.differences.map(({ text }) => text)
          .join('\n') ?? '';
      const differing = after.has(entityID)
        ? [...onlyIn(facts, after.get(entityID)), ...onlyIn(after.get(entityID), facts)]
        : [];
      const isTold = ([place, local]) => {
        const leftover = /\}(Signature)(?:$|[/@])|@(ID|validUntil|cacheDuration|schemaLocation)$/
          .exec(place)
          ?.slice(1)
          .find(Boolean);
        if (leftover) return before.size === 1 || aboutDocument.includes(`their own ${leftover}`);
        if (/^(?:Extensions|UIInfo|DiscoHints)$/.test(local)) return told !== '';
        return (
          told.includes(local) ||
          Object.entries(WORDS).some(
            ([element, words]) => place.includes(element) && words.test(told),
          )
        );
      };
      expect(
        differing.filter((fact) => !isTold(fact)),
        told,
      ).toEqual([]);
    }
    if (before.size === 1) return;
    const { stdout, status } = await it.cli(['diff', path, published, '--exit-code']);
    expect([status, stdout.trimEnd().split('\n').length <= 40], stdout).toEqual([1, true]);
    expect(
      diff.causes.filter(
        ({ cause, example }) => !stdout.includes(cause) && !stdout.includes(example),
      ),
    ).toEqual([]);
  },
);
