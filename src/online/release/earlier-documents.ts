import { closeSync, constants, openSync, readSync } from 'node:fs';
import { systemCode } from '../../core/base/errors.js';
import type { Lent } from '../../core/base/files.js';
import { sha1, sha256 } from '../../core/base/hash.js';
import { foldedBase64 } from '../../core/base/text.js';
import { type Edition, entityIdIn, XML_DECLARATION } from '../../core/entities/documents.js';
import { expiryRangeOf, type TreeFolder } from '../../core/formats/requested-documents.js';
import { NS } from '../../core/xml/namespaces.js';
import type { ListedFiles } from './release-sums.js';

/** An entity's MDQ document in an earlier release. */
export interface EarlierDocument {
  /** Within the release. */
  readonly path: string;
  readonly sha256: string;
  readonly validUntil: string;
  /** The SignatureValue, in base64. */
  readonly signature: string;
}

/** More than a declaration, the added attributes and a signature take, apart from the certificate. */
const MOST_ADDED_BYTES = 16 * 1024;
const SIGNATURE_START = `<ds:Signature xmlns:ds="${NS.ds}">`;
const VALUE_START = '<ds:SignatureValue>';
const VALID_UNTIL = / validUntil="(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ)"/;

/** The name of an entity's document in an MDQ tree. */
export function documentPath(tree: string, entityID: string): string {
  return `${tree}/${sha1(entityID)}.xml`;
}

/** One MDQ tree of an earlier release, as a source of documents that need not be signed again. */
export class EarlierDocuments {
  readonly #release: ListedFiles;
  readonly #path: string;
  readonly #cacheDuration: string;
  readonly #latestExpiry: number;
  readonly #signatureEnd: string;
  #buffer = Buffer.alloc(0);

  constructor(release: ListedFiles, tree: Omit<TreeFolder, 'isCarried'>, edition: Edition) {
    const certificate = foldedBase64(Buffer.from(tree.certificate, 'base64'));
    const data = `<ds:X509Data><ds:X509Certificate>${certificate}</ds:X509Certificate></ds:X509Data>`;
    this.#release = release;
    this.#path = tree.path;
    this.#cacheDuration = edition.cacheDuration;
    this.#latestExpiry = expiryRangeOf(edition, tree).latest;
    this.#signatureEnd = `</ds:SignatureValue><ds:KeyInfo>${data}</ds:KeyInfo></ds:Signature>`;
  }

  /**
   * The document of an entity, if it holds exactly this published text, with this tree's certificate
   * and cacheDuration, expires no later than its aggregate now does, and is the file that SHA256SUMS
   * lists. Its signature is not verified here.
   */
  find(entity: Buffer): EarlierDocument | undefined {
    // An attribute's value holds no "<", so the next one follows the start tag.
    const startTag = entity.toString('utf8', 0, entity.indexOf('<', 1));
    const rest = entity.subarray(Buffer.byteLength(startTag));
    const entityID = entityIdIn(startTag);
    const path = documentPath(this.#path, entityID);
    const listed = this.#release.sums.get(path);
    const bytes = listed && this.#read(path, entity.length);
    if (!bytes || sha256(bytes) !== listed) return undefined;
    if (!bytes.subarray(-rest.length - 1, -1).equals(rest)) return undefined;
    const head = bytes.toString('utf8', 0, bytes.length - rest.length - 1);
    const root = head.slice(0, head.indexOf(SIGNATURE_START));
    const validUntil = VALID_UNTIL.exec(root)?.[1];
    if (!validUntil || !head.endsWith(this.#signatureEnd)) return undefined;
    if (!(Date.parse(validUntil) <= this.#latestExpiry)) return undefined;
    const added = [
      ` xmlns:md="${NS.md}"`,
      ` ID="_${path.slice(this.#path.length + 1, -'.xml'.length)}"`,
      ` cacheDuration="${this.#cacheDuration}"`,
      ` validUntil="${validUntil}"`,
    ];
    const bare = added.reduce((text, attribute) => text.replace(attribute, ''), root);
    if (bare !== XML_DECLARATION + startTag || !added.every((one) => root.includes(one)))
      return undefined;
    const value = head.indexOf(VALUE_START) + VALUE_START.length;
    const signature = head.slice(value, -this.#signatureEnd.length);
    return { path, sha256: listed, validUntil, signature };
  }

  #read(path: string, entityLength: number): Lent | undefined {
    const most = entityLength + this.#signatureEnd.length + MOST_ADDED_BYTES;
    if (most > this.#buffer.length) this.#buffer = Buffer.allocUnsafe(2 * most);
    const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
    let descriptor: number | undefined;
    try {
      descriptor = openSync(`${this.#release.folder}/${path}`, flags);
      const length = readSync(descriptor, this.#buffer, 0, most, 0);
      return length < most ? this.#buffer.subarray(0, length) : undefined;
    } catch (error) {
      // What cannot be read is signed again.
      if (systemCode(error)) return undefined;
      throw error;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }
}
