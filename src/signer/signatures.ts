import type { Observer } from '../core/base/observer.js';
import { describeDuration } from '../core/base/time.js';
import { certificateIn, signingCertificatesOf } from '../core/formats/request.js';
import { aggregateFilesOf, treeFoldersOf } from '../core/formats/requested-documents.js';
import type { CeremonyRecord, Response } from '../core/formats/response.js';
import { bytesToSign, type Reference } from '../core/signature/make.js';
import type { SignedRecord } from './journal/journal.js';
import { signRecord } from './journal/seals.js';
import type { Situation } from './review/policy.js';
import type { ReviewedRequest } from './review/reviewed-request.js';
import type { SigningKey, Tokens } from './token/tokens.js';

/** Has the token sign each document of a reviewed request, and the record of having done so. */
export async function makeSignatures(
  reviewed: ReviewedRequest,
  record: CeremonyRecord,
  tokens: Tokens,
  observer?: Observer,
): Promise<{ response: Response; seal: SignedRecord }> {
  const { situation } = reviewed;
  const { manifest } = situation.request;
  const open = (holder: { readonly certificate: string }): Promise<SigningKey> => {
    const { key } = certificateIn(holder);
    const held = situation.keys.get(key.fingerprint);
    if (!held) throw new Error(`the key ${key.fingerprint} passed the review, and is not held`);
    return tokens.key(held.uri, key);
  };
  // The record goes first: it proves every key before any metadata is signed.
  const { seal, envelope } = await signRecord(
    record,
    signingCertificatesOf(manifest),
    situation.keys,
    tokens,
  );
  const aggregates = [];
  for (const file of aggregateFilesOf(manifest))
    aggregates.push(...signEach([reviewed.digestOf(file.aggregate)], await open(file)));
  const trees = [];
  for (const tree of treeFoldersOf(manifest))
    trees.push(signEach(reviewed.documentsIn(tree), await open(tree), observer));
  await checkNextKey(situation, tokens, observer);
  const entities = manifest.mdq && trees.flat();
  return { response: { version: manifest.version, record: envelope, aggregates, entities }, seal };
}

/** A smart card makes about a hundred signatures a minute, so the first one is timed and an estimate shown. */
function signEach(
  references: readonly Reference[],
  key: SigningKey,
  observer?: Observer,
): string[] {
  const start = performance.now();
  let shownAt = Number.NEGATIVE_INFINITY;
  return references.map((reference, index) => {
    const signature = key.sign(bytesToSign(reference, key.publicKey)).toString('base64');
    const elapsed = performance.now() - start;
    if (elapsed - shownAt > 500) {
      const left = describeDuration((elapsed / (index + 1)) * (references.length - index - 1));
      observer?.progress?.(
        `Signing entity ${index + 1} of ${references.length}, about ${left} left`,
      );
      shownAt = elapsed;
    }
    return signature;
  });
}

/** A key that signer.yaml names may still be missing from the token, and Flag Day is too late to learn that. */
async function checkNextKey(
  { request: { manifest }, keys }: Situation,
  tokens: Tokens,
  observer?: Observer,
): Promise<void> {
  const next = manifest.rollover && keys.get(certificateIn(manifest.rollover).key.fingerprint);
  if (!next) return;
  const found = await tokens.probe(next.uri, next.certificate.key);
  const key = `The key that takes over at ${manifest.rollover?.flagDay}`;
  if (found === 'missing')
    observer?.warn?.(
      `${key} is not in the token where signer.yaml says. Put that right before then.`,
    );
  if (found === 'not-open')
    observer?.warn?.(
      `${key} is in another token and was not tried. Rehearse with it on one aggregate.`,
    );
}
