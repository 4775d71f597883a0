import { DAY, formatTime } from '../../core/base/time.js';
import { issuesAssertions } from '../../core/entities/entity.js';
import { serves } from '../../core/entities/entity-keys.js';
import type { KeyFacts } from '../../core/rules/key-facts.js';
import { at, type CheckContext, type Problem, type Rule } from '../../core/rules/rule.js';
import type { RoleView } from '../../core/rules/view.js';
import { SAML2 } from '../../core/rules/vocabulary.js';
import { derSequence, SEQUENCE } from '../../core/trust/der.js';
import { isShortKey } from '../../core/trust/keys.js';

const INTEROPERABILITY = 'Metadata Interoperability Profile';
const SOON = 30 * DAY;
const REPLACE = 'Replace it with a new RSA key of 3072 bits.';

/** A check that looks at each key alone, and returns a message if it finds fault. */
function eachKey(
  faultOf: (facts: KeyFacts, context: CheckContext) => string | false | undefined,
): Rule['check'] {
  return ({ keys }, context) => {
    const found: Problem[] = [];
    for (const { part, facts } of keys) {
      const message = facts && faultOf(facts, context);
      if (message) found.push(at(part, message));
    }
    return found;
  };
}

function lacksKey({ descriptors }: RoleView, purpose: 'signing' | 'encryption'): boolean {
  return !descriptors.some(({ use, keys }) => serves(use, purpose) && keys.length > 0);
}

function hasBadExponent({ key: { rsa } }: KeyFacts): boolean {
  const last = rsa?.exponent.at(-1) ?? 0;
  return rsa !== undefined && (last % 2 === 0 || (rsa.exponent.length === 1 && last < 5));
}

const UNCOMPRESSED = 4;

/** Why Java cannot use an EC key, as the end of a sentence. */
function faultInCurve({ algorithm, written }: KeyFacts): string | undefined {
  const [identifier, point] = derSequence(written);
  if (derSequence(identifier?.whole)[1]?.tag === SEQUENCE)
    return 'spells out its curve instead of naming it, so Java cannot read it';
  if (point && point.content[1] !== UNCOMPRESSED)
    return 'is a compressed point, so Java cannot read it';
  return /^ec-p\d+$/.test(algorithm)
    ? undefined
    : `is on the curve ${algorithm.slice(3)}, which Java does not support`;
}

export const KEY_RULES: readonly Rule[] = [
  {
    name: 'key-unreadable',
    level: 'E',
    fixed: true,
    basis: INTEROPERABILITY,
    summary: 'Every certificate and key value parses.',
    *check({ keys }) {
      for (const { part, facts } of keys) {
        if (facts) continue;
        const advice = 'Give the whole certificate in base64, without its BEGIN and END lines.';
        yield at(
          part,
          `${part.label} does not hold a certificate or key that can be read. ${advice}`,
        );
      }
    },
  },
  {
    name: 'key-missing',
    level: 'E',
    basis: INTEROPERABILITY,
    summary: 'A KeyDescriptor holds a key.',
    check: ({ descriptors }) =>
      descriptors
        .filter(({ keys }) => keys.length === 0)
        .map(({ part }) =>
          at(part, 'md:KeyDescriptor holds no key; a name is not enough. Add ds:X509Certificate.'),
        ),
  },
  {
    name: 'key-ambiguous',
    level: 'E',
    basis: INTEROPERABILITY,
    summary: 'A KeyDescriptor holds one certificate, and any key value beside it is the same key.',
    *check({ descriptors }) {
      for (const { part, keys } of descriptors) {
        if (keys.length < 2) continue;
        const certificates = keys.filter((key) => key.part.name === 'ds:X509Certificate');
        const distinct = new Set(keys.flatMap(({ facts }) => facts?.key.fingerprint ?? []));
        if (certificates.length < 2 && distinct.size < 2) continue;
        yield at(
          part,
          'md:KeyDescriptor holds more than one certificate or key. Give each key its own, and leave out CA certificates.',
        );
      }
    },
  },
  {
    name: 'key-size',
    level: 'E',
    basis: 'saml2int; NIST SP 800-131A',
    summary: 'An RSA key has at least 2048 bits, and an EC key at least 256.',
    check: eachKey(
      (facts) =>
        (facts.type === 'rsa' || facts.type === 'ec') &&
        isShortKey(facts) &&
        `The ${facts.type.toUpperCase()} key has only ${facts.bits} bits. ${REPLACE}`,
    ),
  },
  {
    name: 'key-exponent',
    level: 'E',
    basis: 'RFC 8017, 3.1; federation practice',
    summary: 'An RSA exponent is odd and at least 5.',
    check: eachKey(
      (facts) => hasBadExponent(facts) && `The RSA key's exponent is even or below 5. ${REPLACE}`,
    ),
  },
  {
    name: 'key-type',
    level: 'E',
    basis: 'saml2int',
    summary: 'A key is RSA or EC: no DSA.',
    check: eachKey(
      ({ type }) =>
        type !== 'rsa' &&
        type !== 'ec' &&
        `The key is ${type.toUpperCase()}, not RSA or EC. ${REPLACE}`,
    ),
  },
  {
    name: 'key-curve',
    level: 'S',
    basis: 'RFC 5480, 2.1.1 and 2.2; JDK 17',
    summary: 'An EC key names its curve, which is P-256, P-384 or P-521, and is not compressed.',
    check: eachKey((facts) => {
      const fault = facts.type === 'ec' && faultInCurve(facts);
      return (
        fault &&
        `The EC key ${fault}. Give an uncompressed key on the named curve P-256, P-384 or P-521.`
      );
    }),
  },
  {
    name: 'key-roca',
    level: 'E',
    basis: 'CVE-2017-15361',
    summary: 'No RSA key has the ROCA fingerprint.',
    check: eachKey(
      ({ roca }) => roca && `The key has the ROCA flaw, and can be factored. ${REPLACE}`,
    ),
  },
  {
    name: 'key-compromised',
    level: 'E',
    basis: INTEROPERABILITY,
    summary: 'No key is on the list of compromised keys. `build` removes such a key instead.',
    check: eachKey(
      ({ key }, context) =>
        context.isCompromised?.(key) &&
        `The key ${key.fingerprint} is listed as compromised. ${REPLACE}`,
    ),
  },
  {
    name: 'signing-key-missing',
    level: 'E',
    basis: 'SAML profiles 4.1.6',
    summary:
      'An IdP or other authority has a signing key. A key without `use` serves both purposes.',
    check: ({ roles }) =>
      roles
        .filter((role) => issuesAssertions(role.role) && lacksKey(role, 'signing'))
        .map(({ part }) =>
          at(part, `${part.label} has no signing key. Add an md:KeyDescriptor with use="signing".`),
        ),
  },
  {
    name: 'sp-encryption-key-missing',
    level: 'S',
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'A SAML 2 SP has an encryption key.',
    check: ({ sps }) =>
      sps
        .filter((sp) => sp.protocols.has(SAML2) && lacksKey(sp, 'encryption'))
        .map(({ part }) =>
          at(part, 'The SP has no encryption key. Add an md:KeyDescriptor with use="encryption".'),
        ),
  },
  {
    name: 'sp-signing-key-missing',
    level: 'S',
    basis: 'SAML metadata 2.4.4',
    summary: 'An SP that says it signs requests has a signing key.',
    check: ({ sps }) =>
      sps
        .filter(
          (sp) =>
            /^(?:true|1)$/.test(sp.part.attribute('AuthnRequestsSigned') ?? '') &&
            lacksKey(sp, 'signing'),
        )
        .map(({ part }) =>
          at(
            part,
            'The SP says AuthnRequestsSigned but has no signing key. Add an md:KeyDescriptor with use="signing".',
          ),
        ),
  },
  {
    name: 'certificate-expiry',
    level: 'W',
    ownOnly: true,
    basis: INTEROPERABILITY,
    summary:
      'A certificate has not expired and has 30 days left. No profile makes this an error: only the key counts.',
    check: eachKey(
      ({ notAfter }, { clock }) =>
        notAfter &&
        clock.hasReached(notAfter, SOON) &&
        `The certificate ${clock.hasReached(notAfter) ? 'expired' : 'expires'} at ${formatTime(notAfter)}. Only its key counts, but some products object: wrap the same key in a new certificate.`,
    ),
  },
];
