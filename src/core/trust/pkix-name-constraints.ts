import type { AltName, GeneralName, NameConstraints, RelativeDistinguishedNames } from 'pkijs';
import { extensionOf, type PkixCertificate } from './pkix-certificate.js';

export const NAME_CONSTRAINTS = '2.5.29.30';
export const ALTERNATIVE_NAMES = '2.5.29.17';

type Name = Pick<GeneralName, 'type' | 'value'>;

/** The forms of GeneralName (RFC 5280, 4.2.1.6). */
const FORM = { email: 1, dns: 2, directory: 4, uri: 6, address: 7 } as const;
const COMMON_NAME = '2.5.4.3';
const EMAIL_ADDRESS = '1.2.840.113549.1.9.1';
const HOST_NAME = /^\w[\w-]*(?:\.\w[\w-]*)+$/;

/**
 * Whether a CA's name constraints admit every name of a certificate below it (RFC 5280, 4.2.1.10). A name that is
 * constrained and cannot be compared is not admitted.
 */
export function admitsNamesOf(
  authority: PkixCertificate,
  certificate: PkixCertificate,
  isSigner: boolean,
): boolean {
  const extension = extensionOf(authority, NAME_CONSTRAINTS);
  if (!extension) return true;
  const constraints: NameConstraints | undefined = extension.parsedValue;
  const names = namesOf(certificate, isSigner);
  if (!constraints || 'parsingError' in constraints || !names) return false;
  return names.every((name) => {
    const [permitted = [], excluded = []] = [
      constraints.permittedSubtrees,
      constraints.excludedSubtrees,
    ].map((subtrees) =>
      subtrees
        ?.filter(({ base }) => base.type === name.type)
        .map(({ base, minimum, maximum }) =>
          minimum === 0 && maximum === undefined ? isWithin(name, base) : undefined,
        ),
    );
    return (
      (permitted.length === 0 || permitted.includes(true)) &&
      excluded.every((within) => within === false)
    );
  });
}

/** Undefined if the alternative names cannot be read. */
function namesOf(certificate: PkixCertificate, isSigner: boolean): Name[] | undefined {
  const extension = extensionOf(certificate, ALTERNATIVE_NAMES);
  const parsed: AltName | undefined = extension?.parsedValue;
  if (extension && (!parsed || 'parsingError' in parsed)) return undefined;
  const alternatives = parsed?.altNames ?? [];
  const { subject } = certificate.fields;
  const inSubject = (id: string): string[] =>
    subject.typesAndValues
      .filter(({ type }) => type === id)
      .map(({ value }) => value.valueBlock.value);
  // As in OpenSSL, a host name in the signer's CN counts if it has no other.
  const hosts =
    isSigner && !alternatives.some(({ type }) => type === FORM.dns)
      ? inSubject(COMMON_NAME).filter((name) => HOST_NAME.test(name))
      : [];
  return [
    ...(subject.typesAndValues.length > 0 ? [{ type: FORM.directory, value: subject }] : []),
    ...inSubject(EMAIL_ADDRESS).map((value) => ({ type: FORM.email, value })),
    ...hosts.map((value) => ({ type: FORM.dns, value })),
    ...alternatives,
  ];
}

/** Undefined if that cannot be told. */
function isWithin({ type, value }: Name, { value: base }: Name): boolean | undefined {
  switch (type) {
    case FORM.dns:
      return base === '' || isHost(value, base) || isHost(value, `.${base}`);
    case FORM.email:
      return isMailbox(value, base);
    case FORM.uri: {
      const host = URL.canParse(value) && new URL(value).hostname;
      return host ? isHost(host, base) : undefined;
    }
    case FORM.address:
      return isInRange(value.valueBlock.valueHexView, base.valueBlock.valueHexView);
    case FORM.directory:
      return startsWith(value, base);
    default:
      return undefined;
  }
}

/** A base with a leading dot stands for every host in that domain, and any other for one host. */
function isHost(host: string, base: string): boolean {
  const [name, wanted] = [host.toLowerCase(), base.toLowerCase()];
  return wanted.startsWith('.') ? name.endsWith(wanted) : name === wanted;
}

function isMailbox(address: string, base: string): boolean | undefined {
  const [at, baseAt] = [address.lastIndexOf('@'), base.lastIndexOf('@')];
  if (at < 0) return undefined;
  const sameUser = baseAt <= 0 || address.slice(0, at) === base.slice(0, baseAt);
  return sameUser && isHost(address.slice(at + 1), base.slice(baseAt + 1));
}

/** A range is an address followed by its mask. */
function isInRange(address: Uint8Array, range: Uint8Array): boolean {
  return (
    range.length === 2 * address.length &&
    address.every(
      (byte, at) => ((byte ^ (range[at] ?? 0)) & (range[address.length + at] ?? 0)) === 0,
    )
  );
}

function startsWith(name: RelativeDistinguishedNames, base: RelativeDistinguishedNames): boolean {
  return base.typesAndValues.every((part, index) => name.typesAndValues[index]?.isEqual(part));
}
