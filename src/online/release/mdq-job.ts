import { closeSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import { createFile, writingTo } from '../../core/base/files.js';
import { sha256 } from '../../core/base/hash.js';
import {
  afterStartTag,
  type Edition,
  entityRoot,
  XML_DECLARATION,
} from '../../core/entities/documents.js';
import { certificateIn } from '../../core/formats/request.js';
import { documentExpiry, type TreeFolder } from '../../core/formats/requested-documents.js';
import { signatureElement } from '../../core/signature/make.js';
import { signatureChecker } from '../../core/trust/keys.js';
import type { Handler } from '../threads/pool.js';
import { documentPath } from './earlier-documents.js';
import { canonicalByXmlCrypto, parseWithXmldom, signedDigestOf } from './xml-crypto-reading.js';

export interface TreeSetup {
  /** The release that is being written. */
  readonly folder: string;
  readonly edition: Edition;
  readonly tree: Omit<TreeFolder, 'isCarried'>;
}

export interface SignedEntity {
  readonly text: string;
  readonly signature: string;
  /** The document in an earlier release that the signature is taken from. */
  readonly carried?: { readonly file: string; readonly validUntil: string };
}

export interface WrittenDocument {
  /** Within the release. */
  readonly path: string;
  readonly sha256: string;
  readonly validUntil: string;
}

/**
 * Writes each entity as its own signed document. The digest in it is xml-crypto's, and the signature was made over
 * ours, so it verifies only if the two agree.
 */
export function createHandler({
  folder,
  edition,
  tree,
}: TreeSetup): Handler<readonly SignedEntity[], WrittenDocument[]> {
  const certificate = certificateIn(tree);
  const verifies = signatureChecker(certificate.key);
  const write = ({ text, signature, carried }: SignedEntity): WrittenDocument => {
    const { entityID, validUntil, id, start } = entityRoot(
      text,
      edition.cacheDuration,
      (name) => carried?.validUntil ?? documentExpiry(edition, tree, name),
    );
    const rest = afterStartTag(text);
    const digest = sha256(canonicalByXmlCrypto(parseWithXmldom(start + rest, entityID)));
    const element = signatureElement({ id, digest }, certificate, Buffer.from(signature, 'base64'));
    try {
      signedDigestOf(parseWithXmldom(element, entityID), id, verifies, entityID);
    } catch (error) {
      throw carried ? cannotCarry(carried.file, 'has a signature that does not verify') : error;
    }
    const path = documentPath(tree.path, entityID);
    const bytes = Buffer.from(`${XML_DECLARATION}${start}${element}${rest}\n`);
    writePublic(join(folder, path), bytes);
    return { path, sha256: sha256(bytes), validUntil };
  };
  return { handle: (entities) => entities.map(write) };
}

export function cannotCarry(file: string, problem: string): Refusal {
  const advice = 'Find out why, remove that file if it is there, and build and sign a new request';
  return new Refusal('bad-release', `${file} was to be carried over, and ${problem}. ${advice}.`);
}

/** Not flushed: that is much quicker for many files at once. */
function writePublic(path: string, bytes: Buffer): void {
  const descriptor = createFile(path, 'public');
  try {
    writingTo(path, () => writeFileSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}
