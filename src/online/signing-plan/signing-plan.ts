import { existsSync } from 'node:fs';
import { Refusal, UsageError } from '../../core/base/errors.js';
import { type CompromisedKeys, isCompromised } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { type Certificate, readCertificate } from '../../core/trust/certificates.js';
import { describeKey, type PublicKey } from '../../core/trust/keys.js';
import { certificatePathsOf } from '../configuration/configuration.js';

export function certificateFileOf({ key }: Certificate): string {
  return `${key.fingerprint.slice(0, 16)}.pem`;
}

/** The name in trust/ of a re-wrap that is announced and not yet used. */
export function rewrapFileOf(certificate: Certificate): string {
  return certificateFileOf(certificate).replace('.pem', '.rewrap.pem');
}

export function isSameKey(one: Certificate, other: Certificate | undefined): boolean {
  return one.key.fingerprint === other?.key.fingerprint;
}

/** Reads `nextCertificate`, which must wrap a key that the configuration names. */
export function announcedRewrap(configuration: Configuration): Certificate | undefined {
  const { nextCertificate, file } = configuration;
  if (nextCertificate === undefined) return undefined;
  const rewrap = readCertificate(nextCertificate);
  if (configuredKeys(configuration).some((key) => key.fingerprint === rewrap.key.fingerprint))
    return rewrap;
  const advice = 'Make it with fedsign cert rewrap, or announce a new key with rollover';
  throw new UsageError(
    'bad-configuration',
    `${file}: nextCertificate (${nextCertificate}) holds none of the configured signing keys. ${advice}.`,
  );
}

/** Which key signs a document, and which keys its consumers should trust. */
export interface Signing {
  readonly certificate: Certificate;
  /** Starts with `certificate`. During a rollover it holds the other key too. */
  readonly trusted: readonly Certificate[];
}

export interface SigningPlan {
  readonly federation: Signing;
  /** Present until the next key takes over. */
  readonly rollover?: { readonly certificate: Certificate; readonly flagDay: string };
  /** In a parallel rollover, who signs the copy of every aggregate and MDQ tree under next/. */
  readonly parallel?: Signing;
  readonly warnings: readonly string[];
  forAggregate(name: string): Signing;
  /** For the MDQ tree at `path`; without it, for the first. */
  forMdq(path?: string): Signing;
}

/** Who signs what at the time `now`. A compromised key neither signs nor is announced. */
export function planSigning(
  configuration: Configuration,
  compromised: CompromisedKeys,
  now: Date,
): SigningPlan {
  const plan = planRollover(configuration, compromised, now);
  const named = (path: string | undefined): Signing | undefined => {
    if (path === undefined) return undefined;
    const certificate = readSigningCertificate(path);
    if (isCompromised(compromised, certificate.key)) throw compromisedKey(path, configuration);
    return { certificate, trusted: [certificate] };
  };
  const own = new Map(
    configuration.aggregates.map(({ name, certificate }) => [name, named(certificate)]),
  );
  const forAggregate = (name: string): Signing => own.get(name) ?? plan.federation;
  const trees = configuration.mdqTrees.map(({ path, aggregate, certificate }) => ({
    path,
    signing: named(certificate) ?? forAggregate(aggregate),
  }));
  for (const { name, profile = configuration.profile } of configuration.aggregates) {
    if (profile !== 'edugain' || forAggregate(name).trusted.every(({ key }) => key.rsa)) continue;
    throw new UsageError(
      'bad-configuration',
      `${configuration.file}: eduGAIN takes RSA signatures only. Give the aggregate ${name} an RSA certificate.`,
    );
  }
  return {
    ...plan,
    forAggregate,
    forMdq: (path) =>
      trees.find((tree) => path === undefined || tree.path === path)?.signing ?? plan.federation,
  };
}

export function configuredKeys(configuration: Configuration): PublicKey[] {
  return certificatePathsOf(configuration).map((path) => readCertificate(path).key);
}

function planRollover(
  configuration: Configuration,
  compromised: CompromisedKeys,
  now: Date,
): Omit<SigningPlan, 'forAggregate' | 'forMdq'> {
  const { rollover } = configuration;
  const current = readSigningCertificate(configuration.certificate);
  const alone = (certificate: Certificate, ...warnings: string[]) => ({
    federation: { certificate, trusted: [certificate] },
    warnings,
  });
  const currentIsLost = isCompromised(compromised, current.key);
  if (!rollover) {
    if (currentIsLost) throw compromisedKey(configuration.certificate, configuration);
    return alone(current);
  }
  const next = readSigningCertificate(rollover.certificate);
  const due = now.getTime() >= Date.parse(rollover.flagDay);
  if (isCompromised(compromised, next.key)) {
    if (due || currentIsLost) throw compromisedKey(rollover.certificate, configuration);
    const warnings = [
      'The next Metadata Signing Key is compromised, and is no longer announced. Configure another.',
    ];
    if (rollover.parallel)
      warnings.push(
        'Nothing is published under next/. Tell the members who have moved there to stop trusting that key, and to move back.',
      );
    return alone(current, ...warnings);
  }
  // Members who have moved read only next/, so it stays, whatever becomes of the old key.
  const parallel = rollover.parallel ? { certificate: next, trusted: [next] } : undefined;
  if (currentIsLost) {
    const warning =
      'The Metadata Signing Key is compromised, so the next key signs from now on. Tell members to stop trusting the old one.';
    return { ...alone(next, warning), parallel };
  }
  const [certificate, other] = due ? [next, current] : [current, next];
  return {
    federation: {
      certificate,
      trusted:
        other.key.fingerprint === certificate.key.fingerprint
          ? [certificate]
          : [certificate, other],
    },
    rollover: due ? undefined : { certificate: next, flagDay: rollover.flagDay },
    parallel,
    warnings: [],
  };
}

function readSigningCertificate(path: string): Certificate {
  if (!existsSync(path))
    throw new UsageError(
      'file-missing',
      `The certificate ${path} does not exist. If there is no signing key yet, run fedsign key generate on the signing machine, and copy its certificate there. Otherwise check the path.`,
    );
  const certificate = readCertificate(path);
  const { algorithm, type, bits } = describeKey(certificate.key);
  if (type === 'rsa' ? bits >= 2048 : algorithm === 'ec-p256' || algorithm === 'ec-p384')
    return certificate;
  throw new UsageError(
    'bad-certificate',
    `${path} holds an ${algorithm} key. Sign with RSA of 2048 bits or more, P-256 or P-384.`,
  );
}

function compromisedKey(path: string, { file }: Configuration): Refusal {
  const advice = `Generate a new key, and name its certificate in ${file} and in signer.yaml`;
  return new Refusal(
    'compromised-key',
    `The signing key in ${path} is compromised, so nothing more is signed with it. ${advice}.`,
  );
}
