import { classify } from '../core/base/errors.js';
import { describeDuration, SECOND } from '../core/base/time.js';
import type { KeyAttributes, KeyTest, SigningTest } from '../signer/keys/key-test-report.js';
import { field } from './cert-lines.js';
import { defineCommand, packageVersion } from './command.js';
import { TOKEN_OPTIONS, tokenAccess } from './pin-prompt.js';
import type { Line } from './terminal.js';

export const keyTest = defineCommand({
  usage: 'key test',
  describe: 'Try a key: show its attributes, sign a test text, verify it and time it',
  options: {
    key: { type: 'string', demandOption: true, describe: 'The PKCS#11 URI of the key' },
    cert: {
      type: 'string',
      describe: 'Verify against this certificate',
      defaultDescription: "the token's own public key",
    },
    entities: {
      type: 'number',
      describe: 'Estimate a ceremony with MDQ for this many entities',
      defaultDescription: '10000',
    },
    ...TOKEN_OPTIONS,
  },
  examples: [["key test --key 'pkcs11:token=federation;object=signing'", 'Try a new device']],
  async run(args, context) {
    const { testKey } = await import('../signer/keys/key-test.js');
    const { key, cert, entities } = args;
    const software = `fedsign ${packageVersion()}, Node ${process.versions.node}, ${process.platform} ${process.arch}`;
    let soFar: Partial<KeyTest> = {};
    const outcome = (report: Partial<KeyTest>) => ({
      data: { software, ...report },
      lines: [field('Software', software), ...reportLines(report)],
    });
    try {
      const onStep = (report: Partial<KeyTest>): void => {
        soFar = report;
      };
      const token = tokenAccess(context, args);
      return outcome(await testKey({ key, cert, entities, onStep, token }));
    } catch (error) {
      return { ...outcome(soFar), failure: classify(error) };
    }
  },
});

function reportLines({ module, token, key, signing }: Partial<KeyTest>): Line[] {
  if (!module || !token) return [];
  const { manufacturer, description, version, pkcs11Version } = module;
  return [
    field('Module', module.path),
    field('', `${manufacturer}, ${description} ${version}, PKCS#11 ${pkcs11Version}`),
    field('Token', `"${token.label}"`),
    field('', `${token.manufacturer}, ${token.model}, firmware ${token.firmware}`),
    field('Token flags', token.flags.join(', ')),
    ...token.notes.map((note) => field('Note', note)),
    ...(key ? keyLines(key) : []),
    ...(signing ? signingLines(signing) : []),
  ];
}

function keyLines(key: KeyAttributes): Line[] {
  const { label, id, algorithm, keyFingerprint, allowedMechanisms, ...flags } = key;
  const flagsThatAre = (value: boolean | undefined): string =>
    Object.entries(flags)
      .filter(([, each]) => each === value)
      .map(([name]) => name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`))
      .join(', ');
  return Object.entries({
    Key: `"${label}", id ${id || 'empty'}`,
    Algorithm: algorithm,
    'Key fingerprint': keyFingerprint,
    'Attributes, true': flagsThatAre(true),
    'Attributes, false': flagsThatAre(false),
    'Attributes, hidden': flagsThatAre(undefined),
    'Allowed mechanisms': allowedMechanisms?.join(', ') ?? 'any',
  }).flatMap(([name, value]) => (value ? [field(name, value)] : []));
}

function signingLines({ mechanism, signatures, millisecondsEach, mdq }: SigningTest): Line[] {
  const duration = describeDuration(mdq.seconds * SECOND);
  return [
    field('Mechanism', mechanism),
    field('Signatures', `${signatures} made and verified, in ${millisecondsEach} ms each`),
    field('Ceremony with MDQ', `about ${duration} of signing for ${mdq.entities} entities`),
    { text: 'The key works with fedsign.', tone: 'good' },
  ];
}
