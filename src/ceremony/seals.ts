import { type Envelope, envelopeOf, isSignedBy } from '../formats/response.js';
import { parseCertificate } from '../trust/certificates.js';
import type { PublicKey } from '../trust/keys.js';
import { hashOfDetails, type Journal, type SealedEntry } from './journal.js';

/** Checks that an entry's record is signed and belongs where it stands. Returns the keys that signed it. */
export function checkSeal(journal: Journal, entry: SealedEntry): PublicKey[] {
  const { record, signatures } = entry.seal;
  const keys = signatures.map(({ certificate, sig }) => {
    const key = parseCertificate(Buffer.from(certificate, 'base64'))?.key;
    if (key && verifies(envelopeOf(record, [{ keyid: key.fingerprint, sig }]), key)) return key;
    throw journal.damage(entry.sequence, "the ceremony's record does not match its signature");
  });
  const { sequence, previous, details } = record.journal;
  const inPlace =
    sequence === entry.sequence &&
    previous === entry.previous &&
    details === hashOfDetails(entry.details) &&
    record.signedAt === entry.time;
  // A restored record was made in a journal that is lost.
  if (entry.event === 'signed' && !inPlace) {
    throw journal.damage(
      entry.sequence,
      'the token signed another history: this entry or an earlier one was rewritten',
    );
  }
  return keys;
}

function verifies(envelope: Envelope, key: PublicKey): boolean {
  try {
    return isSignedBy(envelope, key);
  } catch {
    // A key of a kind that cannot make such signatures.
    return false;
  }
}
