import { realpathSync } from 'node:fs';
import { Refusal, type RefusalCode } from '../base/errors.js';
import { ifNamedFileOpens } from '../base/named-files.js';
import { type PublicKey, signatureChecker } from '../trust/keys.js';
import type { FormatVersion } from './release-layout.js';
import { parseJson } from './schema.js';
import type { Strip } from './strip-settings.js';
import { readUntrusted } from './untrusted-files.js';

const PAYLOAD_TYPE = 'application/vnd.fedsign.record+json';
const MOST_RESPONSE_BYTES = 400 * 1024 * 1024;

export interface SignedAggregate {
  readonly name: string;
  readonly groupName?: string;
  /** If it has its own. */
  readonly validUntil?: string;
  readonly strip?: Strip;
  readonly entities: number;
  readonly digest: string;
  readonly key: string;
}

export interface SignedTree {
  readonly aggregate: string;
  readonly key: string;
  readonly path: string;
  readonly renewBefore?: string;
}

/** What the token attests of a ceremony. It is published, so officers and reasons stay in the journal. */
export interface CeremonyRecord {
  /** That of the request, so that the fedsign that built it can read the answer. */
  readonly version: FormatVersion;
  readonly publisher: string;
  readonly request: string;
  readonly createdAt: string;
  readonly validUntil: string;
  readonly cacheDuration: string;
  readonly signedAt: string;
  readonly aggregates: readonly SignedAggregate[];
  /** The first MDQ tree. */
  readonly mdq?: { readonly aggregate: string; readonly key: string };
  readonly mdqTrees?: readonly SignedTree[];
  /** The key that signed every aggregate and MDQ tree again, for next/. */
  readonly parallel?: { readonly key: string };
  /** What the signer must still know if its state is restored from this record. */
  readonly memory?: object;
  readonly journal: {
    readonly sequence: number;
    readonly previous: string | null;
    readonly entry: string;
  };
}

export interface Envelope {
  readonly payloadType: typeof PAYLOAD_TYPE;
  readonly payload: string;
  readonly signatures: readonly { readonly keyid: string; readonly sig: string }[];
}

export interface Response {
  readonly version: FormatVersion;
  readonly record: Envelope;
  readonly aggregates: readonly string[];
  readonly entities?: readonly string[];
}

export function readResponse(path: string): Response {
  const file = ifNamedFileOpens(path, 'response', () => realpathSync(path));
  return parseJson(
    readUntrusted(file, MOST_RESPONSE_BYTES, 'bad-response'),
    'response',
    path,
    'bad-response',
  );
}

export function envelopeOf(record: CeremonyRecord, signatures: Envelope['signatures']): Envelope {
  return {
    payloadType: PAYLOAD_TYPE,
    payload: Buffer.from(JSON.stringify(record)).toString('base64'),
    signatures,
  };
}

/** DSSE's pre-authentication encoding. It starts "DSSEv1", so it can pass for neither SignedInfo nor a certificate. */
export function signedBytesOf({ payload }: Pick<Envelope, 'payload'>): Buffer {
  const bytes = Buffer.from(payload, 'base64');
  return Buffer.concat([
    Buffer.from(`DSSEv1 ${PAYLOAD_TYPE.length} ${PAYLOAD_TYPE} ${bytes.length} `),
    bytes,
  ]);
}

export function isSignedBy(envelope: Envelope, key: PublicKey): boolean {
  const signature = envelope.signatures.find(({ keyid }) => keyid === key.fingerprint);
  return (
    signature !== undefined &&
    signatureChecker(key)(signedBytesOf(envelope), Buffer.from(signature.sig, 'base64'))
  );
}

/** The record in an envelope, if at least one of `keys` has signed it. */
export function openEnvelope(
  envelope: Envelope,
  keys: readonly PublicKey[],
  name: string,
  code: RefusalCode,
): CeremonyRecord {
  if (!keys.some((key) => isSignedBy(envelope, key))) {
    throw new Refusal(
      code,
      `The record in ${name} is damaged, or was not signed by a configured key. Check where it came from.`,
    );
  }
  return parseJson(
    Buffer.from(envelope.payload, 'base64'),
    'record',
    `The record in ${name}`,
    code,
  );
}

/** The record in an envelope of the online side's own release, which was verified when that went out. */
export function claimedRecordIn({ payload }: Envelope): Partial<CeremonyRecord> {
  try {
    return JSON.parse(Buffer.from(payload, 'base64').toString()) ?? {};
  } catch {
    return {};
  }
}
