import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writingTo } from '../base/files.js';
import { sha1, sha256 } from '../base/hash.js';
import type { Handler } from '../base/pool.js';
import { formatTime } from '../base/time.js';
import { MDQ_FOLDER } from '../formats/release.js';
import { certificateIn } from '../formats/request.js';
import { afterStartTag, type Edition, entityRoot, XML_DECLARATION } from '../metadata/documents.js';
import { signatureElement } from '../signature/make.js';
import {
  canonicalByXmlCrypto,
  parseWithXmldom,
  signedDigestOf,
} from '../signature/xml-crypto-reading.js';
import { signatureChecker } from '../trust/keys.js';

export interface EntitySetup {
  /** The release that is being written. */
  readonly folder: string;
  readonly edition: Edition;
  readonly certificate: string;
}

export interface SignedEntity {
  readonly text: string;
  readonly signature: string;
}

/** A file's path within the release, and its SHA-256. */
export type Sum = readonly [name: string, hash: string];

/**
 * Writes each entity as its own signed document. The digest in it is xml-crypto's, and the signature was made over
 * ours, so it verifies only if the two agree.
 */
export function createHandler(setup: EntitySetup): Handler<readonly SignedEntity[], Sum[]> {
  const certificate = certificateIn(setup);
  const verifies = signatureChecker(certificate.key);
  const write = ({ text, signature }: SignedEntity): Sum => {
    const { entityID, id, start } = entityRoot(text, setup.edition.cacheDuration, () =>
      formatTime(setup.edition.validUntil),
    );
    const rest = afterStartTag(text);
    const digest = sha256(canonicalByXmlCrypto(parseWithXmldom(start + rest, entityID)));
    const element = signatureElement({ id, digest }, certificate, Buffer.from(signature, 'base64'));
    signedDigestOf(parseWithXmldom(element, entityID), id, verifies, entityID);
    const name = `${MDQ_FOLDER}/${sha1(entityID)}.xml`;
    const bytes = Buffer.from(`${XML_DECLARATION}${start}${element}${rest}\n`);
    const path = join(setup.folder, name);
    writingTo(path, () => writeFileSync(path, bytes, { flag: 'wx' }));
    return [name, sha256(bytes)];
  };
  return { handle: (entities) => entities.map(write) };
}
