import { sha256 } from '../../core/base/hash.js';
import {
  type CeremonyRecord,
  type Envelope,
  envelopeOf,
  isSignedBy,
  signedBytesOf,
} from '../../core/formats/response.js';
import { type Certificate, parseCertificate } from '../../core/trust/certificates.js';
import type { PublicKey } from '../../core/trust/keys.js';
import type { SignerConfiguration } from '../configuration.js';
import { believedKeysOf, type HeldKeys } from '../held-keys.js';
import type { Tokens } from '../token/tokens.js';
import type { Journal, JournalEntry, SignedEntry, SignedRecord } from './journal.js';

/** What a record says of its entry: where it stands, and a hash of the rest, which stays private. */
export function linkTo({
  sequence,
  previous,
  time,
  event,
  details,
}: Omit<JournalEntry, 'version' | 'hash'>): CeremonyRecord['journal'] {
  return { sequence, previous, entry: sha256(JSON.stringify([time, event, details])) };
}

/** Has the key of each certificate sign a record. */
export async function signRecord(
  record: CeremonyRecord,
  certificates: readonly Certificate[],
  held: HeldKeys,
  tokens: Tokens,
): Promise<{ seal: SignedRecord; envelope: Envelope }> {
  const made = [];
  for (const { der, key } of certificates) {
    const uri = held.get(key.fingerprint)?.uri;
    if (!uri) throw new Error(`the key ${key.fingerprint} is not held`);
    const signer = await tokens.key(uri, key);
    made.push({
      certificate: der.toString('base64'),
      keyid: key.fingerprint,
      sig: signer.sign(signedBytesOf(envelopeOf(record, []))).toString('base64'),
    });
  }
  return {
    seal: { record, signatures: made.map(({ certificate, sig }) => ({ certificate, sig })) },
    envelope: envelopeOf(
      record,
      made.map(({ keyid, sig }) => ({ keyid, sig })),
    ),
  };
}

/** Checks that an entry's record is signed and belongs where it stands. Returns the keys that signed it. */
export function checkRecord(journal: Journal, entry: SignedEntry): PublicKey[] {
  const { record, signatures } = entry.seal;
  const keys = signatures.map(({ certificate, sig }) => {
    const key = parseCertificate(Buffer.from(certificate, 'base64'))?.key;
    if (key && verifies(envelopeOf(record, [{ keyid: key.fingerprint, sig }]), key)) return key;
    throw journal.damage(entry.sequence, "the ceremony's record does not match its signature");
  });
  if (JSON.stringify(record.journal) !== JSON.stringify(linkTo(entry))) {
    throw journal.damage(
      entry.sequence,
      'the token signed another history: this entry or an earlier one was rewritten',
    );
  }
  return keys;
}

/** Through the chain, the last seal vouches for everything before it, so it must be by a key of this signer. */
export function checkLastRecord(
  journal: Journal,
  entry: SignedEntry,
  signer: SignerConfiguration,
): void {
  const believed = believedKeysOf(signer).map(({ fingerprint }) => fingerprint);
  if (checkRecord(journal, entry).some(({ fingerprint }) => believed.includes(fingerprint))) return;
  const problem = `the last ceremony was signed by a key that is not in ${signer.file} (if you have replaced that key, list its certificate under retiredKeys)`;
  throw journal.damage(entry.sequence, problem);
}

function verifies(envelope: Envelope, key: PublicKey): boolean {
  try {
    return isSignedBy(envelope, key);
  } catch {
    // A key of a kind that cannot make such signatures.
    return false;
  }
}
