import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkMetadata } from '../../dist/index.js';
import { execute, failureOf, fedsign } from '../support/cli.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';

const FILES = {
  'good.xml': idp('north'),
  'bad [1].xml': sp('bad', { location: 'no url' }),
  'cut.xml': sp('cut').slice(0, -30),
};

test('a file that does not parse is a finding, and the others are still checked', async () => {
  const { status, json } = await fedsign(['check', '.', '--json'], { cwd: scratch(FILES) });
  expect([status, json.ok, json.entities]).toEqual([1, false, 2]);
  const errors = json.findings.filter(({ severity }) => severity === 'error');
  expect(errors[0]).toEqual({
    rule: 'xml',
    severity: 'error',
    entityID: null,
    file: 'cut.xml',
    line: 7,
    message: expect.stringMatching(/not well-formed/),
  });
  expect(errors.at(-1)).toMatchObject({
    entityID: 'https://sp.bad.example.org/sp',
    file: 'bad [1].xml',
    line: 6,
  });
});

test.each([0, 3000])('a stray byte after %i more lines is found on its own line', async (lines) => {
  const cwd = scratch({
    'a.xml': Buffer.from(
      `<!--${'a line of some length\n'.repeat(lines)}-->${sp('a', { name: 'caf\xe9' })}`,
      'latin1',
    ),
  });
  expect((await fedsign(['check', 'a.xml', '--json'], { cwd })).json.findings).toMatchObject([
    { line: lines + 4, message: expect.stringMatching(/^The file should be UTF-8/) },
  ]);
});

test('warnings pass, unless the profile raises them', async () => {
  const cwd = scratch(FILES);
  expect(await fedsign(['check', 'good.xml', './good.xml'], { cwd })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(
      /^- https:.*\n {2}.*good.xml:\d+: warning .*1 entity in 1 file: 0 errors/s,
    ),
  });
  expect((await fedsign(['check', 'good.xml', '--profile', 'saml2int'], { cwd })).status).toBe(1);
});

test('SARIF has a rule and a place for each finding', async () => {
  const { status, stdout } = await fedsign(['check', '.', '--sarif'], { cwd: scratch(FILES) });
  const {
    version,
    runs: [{ tool, results }],
  } = JSON.parse(stdout);
  expect([status, version]).toEqual([1, '2.1.0']);
  for (const { ruleId, ruleIndex } of results) expect(tool.driver.rules[ruleIndex].id).toBe(ruleId);
  for (const { fullDescription } of tool.driver.rules)
    expect(fullDescription.text).toMatch(/Basis: /);
  expect(results.findLast(({ level }) => level === 'error').locations).toEqual([
    {
      physicalLocation: {
        artifactLocation: { uri: 'bad%20%5B1%5D.xml' },
        region: { startLine: 6 },
      },
    },
  ]);
});

test('with a configuration, a compromised key is an error, also from a list in the style of Debian', async () => {
  const [stolen, weak] = [softwareKey(), softwareKey({ algorithm: 'rsa:2048' })];
  const it = await federation({
    entities: { 'a.xml': sp('a', { keys: [stolen] }), 'b.xml': sp('b', { keys: [weak] }) },
    configuration: { compromisedKeys: ['debian.txt'] },
  });
  const debian = (
    await execute('sh', [
      '-c',
      'openssl x509 -noout -modulus -in "$0" | sha1sum',
      weak.certificateFile,
    ])
  ).stdout.slice(20, 40);
  it.write({
    'debian.txt': `# Keys\n${debian}\n`,
    'compromised.txt': stolen.fingerprint.toUpperCase().match(/../g).join(':'),
  });
  const check = () => checkMetadata([it.path('entities')], it.options);
  expect((await check()).findings.filter(({ rule }) => rule === 'key-compromised')).toHaveLength(2);
  it.write({ 'debian.txt': 'a'.repeat(40) });
  expect((await failureOf(check())).message).toMatch(
    /debian.txt:1: this is no SHA-256 key fingerprint/,
  );
});

test('nothing to check is no success', async () => {
  expect((await failureOf(checkMetadata([scratch()]))).code).toBe('source-empty');
  expect((await failureOf(checkMetadata(['no such file']))).exitCode).toBe(2);
});

test('check counts by rule, shows less on request, and says what it could not check', async () => {
  const cwd = scratch(FILES);
  const summary = await fedsign(['check', '.', '--summary'], { cwd });
  expect(summary.status).toBe(1);
  expect(summary.stdout).toMatch(
    /^Not checked without -c .*\nerror +endpoint-url +1 in 1 entity\n/,
  );
  const { status, json } = await fedsign(
    ['check', '.', '--rule', 'logo-missing', '--severity', 'warning', '--json'],
    { cwd },
  );
  expect(status).toBe(1);
  expect(json.findings.map(({ rule }) => rule)).toEqual(['logo-missing', 'logo-missing']);
  expect(json.counts).toEqual([
    { rule: 'logo-missing', severity: 'warning', findings: 2, entities: 2 },
  ]);
  expect(await fedsign(['check', '.', '--rule', 'logo-mising'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('"logo-missing"'),
  });
});

test('the waivers that a failed build offers can be pasted, and then it passes', async () => {
  const it = await federation({
    entities: { 'a.xml': sp('a', { location: 'ftp://example.org/' }) },
  });
  const cwd = it.path('');
  const { status, stdout } = await fedsign(['build', '--out', 'request'], { cwd });
  expect(status).toBe(1);
  appendFileSync(it.path('fedsign.yaml'), `\n${/^waivers:\n(?: {2}- .*\n)+/m.exec(stdout)[0]}`);
  expect(await checkMetadata([it.path('entities')], it.options)).toMatchObject({ errors: 0 });
});
