import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { entitiesIn } from '../../dist/core/entities/entities.js';
import { summarise } from '../../dist/core/entities/summary.js';
import { judge } from '../../dist/online/validation/severity.js';
import { DATA, hasData, scratch } from '../support/scratch.js';
import { examineFound, US } from './examine.js';
import { shibbolethLoads } from './shibboleth.js';

async function* entitiesUnder(folder) {
  for (const file of readdirSync(folder, { recursive: true }).filter((name) =>
    name.endsWith('.xml'),
  )) {
    for await (const entity of entitiesIn(file, undefined, [readFileSync(join(folder, file))]))
      yield { file, entity };
  }
}

async function vendors() {
  const results = [];
  const context = { kind: 'registry', publisher: US, now: new Date('2026-01-01') };
  for await (const { file, entity } of entitiesUnder(join(DATA, 'vendors'))) {
    results.push({ file, ...examineFound(entity, context) });
  }
  return results;
}

function trustIn(element) {
  const { keys, endpoints, scopes } = summarise(element, '');
  return JSON.stringify({ keys, endpoints, scopes });
}

describe.skipIf(!hasData)('real metadata', () => {
  test('of 5,000 eduGAIN entities five are lost, under one in ten is warned of, and one loses bad scopes', async () => {
    const folder = scratch();
    execFileSync('tar', ['-xzf', join(DATA, 'edugain-2020.tar.gz'), '-C', folder]);
    const context = { kind: 'import', publisher: US, now: new Date('2026-01-01') };
    const policy = { ...context, profile: 'default' };
    const [changed, lost] = [[], []];
    let warned = 0;
    for await (const { entity } of entitiesUnder(folder)) {
      const before = trustIn(entity.element);
      const { errors, found } = examineFound(entity, context);
      if (errors.length > 0) lost.push(errors[0].rule);
      if (found.some((one) => judge(one, null, policy)?.severity === 'warning')) warned++;
      if (trustIn(entity.element) !== before)
        changed.push(found.some(({ rule }) => rule === 'scope-removed'));
    }
    expect(lost.sort()).toEqual(['key-size', ...Array(4).fill('scope-domain')]);
    expect(changed).toEqual([true]);
    // The checks across entities warn of some 200 more.
    expect(warned).toBeLessThan(300);
  });

  test("vendors' files are accepted, or refused with what to change", async () => {
    const refusals = (await vendors()).flatMap(({ file, errors }) =>
      errors.map(({ message }) => [file, message]),
    );
    expect(refusals.sort()).toEqual([
      ['apereo-cas-idp.xml', expect.stringContaining('has no md:AttributeService')],
      ['jumpcloud.xml', expect.stringContaining('white space')],
      ['keycloak-sp.xml', expect.stringContaining('Write WantAssertionsSigned')],
      ['okta-crlf.xml', expect.stringContaining('1024 bits')],
    ]);
  });

  test('Shibboleth loads those that are accepted, ADFS and Entra among them', async () => {
    const accepted = (await vendors()).filter(({ errors }) => errors.length === 0);
    expect(accepted.map(({ file }) => file)).toEqual(
      expect.arrayContaining(['adfs-v4.xml', 'entra-bom.xml']),
    );
    expect(await shibbolethLoads(accepted.map(({ text }) => text))).toBe(true);
  });
});
