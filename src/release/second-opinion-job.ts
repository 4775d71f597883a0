import { Arena } from '../base/arena.js';
import type { Handler } from '../base/pool.js';
import { GROUP_END } from '../metadata/documents.js';
import {
  canonicalByXmlCrypto,
  parseWithXmldom,
  signedDigestOf,
} from '../signature/xml-crypto-reading.js';
import { signatureChecker } from '../trust/keys.js';

export interface OpinionSetup {
  /** Each file's key, as a SubjectPublicKeyInfo. */
  readonly keys: readonly Uint8Array[];
}

/** Some whole entities of a signed aggregate. The first stretch has no `root`: it is the file up to the end of one entity. */
export interface Stretch {
  readonly file: number;
  readonly name: string;
  readonly root: string | undefined;
  /** Of each entity in `bytes`. */
  readonly lengths: readonly number[];
  readonly bytes: Uint8Array;
}

export interface Opinion {
  readonly file: number;
  readonly canonical: Uint8Array;
  /** From the first stretch: the digest that the signature vouches for. */
  readonly signedDigest?: string;
}

export function createHandler({ keys }: OpinionSetup): Handler<Stretch, Opinion> {
  const arena = new Arena();
  return {
    handle({ file, name, root, lengths, bytes }) {
      const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
      const parse = (text: string): Element =>
        parseWithXmldom(`${root ?? ''}${text}${GROUP_END}`, name);
      if (root === undefined) {
        const group = parse(buffer.toString());
        const signature = group.firstChild as Element;
        const verifies = signatureChecker({ spki: Buffer.from(keys[file] ?? []) });
        const signedDigest = signedDigestOf(signature, group.getAttribute('ID'), verifies, name);
        group.removeChild(signature);
        return {
          file,
          canonical: Buffer.from(canonicalByXmlCrypto(group).slice(0, -GROUP_END.length)),
          signedDigest,
        };
      }
      const rootLength = canonicalByXmlCrypto(parse('')).length - GROUP_END.length;
      let start = 0;
      for (const length of lengths) {
        arena.add(
          canonicalByXmlCrypto(parse(buffer.toString('utf8', start, start + length))).slice(
            rootLength,
            -GROUP_END.length,
          ),
        );
        start += length;
      }
      return { file, canonical: arena.take() };
    },
  };
}
