import type { Handler } from '../base/pool.js';
import { GROUP_END } from '../metadata/documents.js';
import { canonicalByXmlCrypto, parseWithXmldom, signedDigestOf } from '../signature/xml-crypto-reading.js';
import { signatureChecker } from '../trust/keys.js';

export interface OpinionSetup {
  /** Each file's key, as a SubjectPublicKeyInfo. */
  readonly keys: readonly Uint8Array[];
}

/** Some whole entities of a signed aggregate. The first stretch has no `root`, since it starts with its own. */
export interface Stretch {
  readonly file: number;
  readonly name: string;
  readonly root: string | undefined;
  readonly bytes: Uint8Array;
}

export interface Opinion {
  readonly file: number;
  readonly canonical: Uint8Array;
  /** From the first stretch: the digest that the signature vouches for. */
  readonly signedDigest?: string;
}

export function createHandler({ keys }: OpinionSetup): Handler<Stretch, Opinion> {
  return {
    handle({ file, name, root, bytes }) {
      const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
      const group = parseWithXmldom(`${root ?? ''}${text}${GROUP_END}`, name);
      if (root !== undefined) {
        const start = canonicalByXmlCrypto(group.cloneNode(false) as Element).length - GROUP_END.length;
        return { file, canonical: Buffer.from(canonicalByXmlCrypto(group).slice(start, -GROUP_END.length)) };
      }
      const signature = group.firstChild as Element;
      const signedDigest = signedDigestOf(
        signature,
        group.getAttribute('ID'),
        signatureChecker({ spki: Buffer.from(keys[file] ?? []) }),
        name,
      );
      group.removeChild(signature);
      return { file, canonical: Buffer.from(canonicalByXmlCrypto(group).slice(0, -GROUP_END.length)), signedDigest };
    },
  };
}
