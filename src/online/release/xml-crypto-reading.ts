import { createRequire } from 'node:module';
import { Refusal } from '../../core/base/errors.js';
import { NS } from '../../core/xml/namespaces.js';

export function disagreement(name: string, problem: string): Refusal {
  const advice =
    'Nothing was published. Build and sign again; if it recurs, report it with the request';
  return new Refusal(
    'second-opinion',
    `The second opinion on ${name} differs: xml-crypto ${problem}. ${advice}.`,
  );
}

// The second implementation. It shares no parser and no canonicaliser with ours, and only ever
// reads our own output.

// Loaded on first use, since the rules need them for few entities.
const require = createRequire(import.meta.url);

export function parseWithXmldom(text: string, name: string): Element {
  const errorHandler = (_level: string, message: string): never => {
    throw disagreement(name, `cannot read it (${message.split('\n', 1)[0]})`);
  };
  const { DOMParser }: typeof import('@xmldom/xmldom') = require('@xmldom/xmldom');
  return new DOMParser({ errorHandler }).parseFromString(text, 'text/xml').documentElement;
}

export function canonicalByXmlCrypto(element: Element): string {
  const { ExclusiveCanonicalization }: typeof import('xml-crypto') = require('xml-crypto');
  return new ExclusiveCanonicalization().process(element, {});
}

/**
 * Checks a ds:Signature's value and its reference to the root `id`, and returns the digest that it
 * signs.
 */
export function signedDigestOf(
  signature: Element,
  id: string | null,
  verifies: (data: Buffer, value: Buffer) => boolean,
  name: string,
): string {
  const part = (local: string): Element | null =>
    signature.getElementsByTagNameNS(NS.ds, local).item(0);
  const bytesOf = (local: string): Buffer => Buffer.from(part(local)?.textContent ?? '', 'base64');
  const signedInfo = part('SignedInfo');
  const covers = part('Reference')?.getAttribute('URI') === `#${id}`;
  if (
    !signedInfo ||
    !covers ||
    !verifies(Buffer.from(canonicalByXmlCrypto(signedInfo)), bytesOf('SignatureValue'))
  ) {
    throw disagreement(name, 'does not accept its signature');
  }
  return bytesOf('DigestValue').toString('hex');
}
