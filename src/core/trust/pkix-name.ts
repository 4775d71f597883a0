/** A distinguished name: its parts in the order written, each in a form that compares by equality. */
export type Name = readonly string[];

const ALIASES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    c: ['countryname', '2.5.4.6'],
    cn: ['commonname', '2.5.4.3'],
    dc: ['domaincomponent', '0.9.2342.19200300.100.1.25'],
    emailaddress: ['e', 'email', '1.2.840.113549.1.9.1'],
    l: ['localityname', '2.5.4.7'],
    o: ['organizationname', '2.5.4.10'],
    ou: ['organizationalunitname', '2.5.4.11'],
    serialnumber: ['2.5.4.5'],
    st: ['s', 'stateorprovincename', '2.5.4.8'],
  }).flatMap(([type, aliases]) => aliases.map((alias) => [alias, type])),
);

/** One type and value, and what ends it. A value is quoted, or runs to the first separator that is not escaped. */
const WITH_COMMAS = / *([\w.]+) *= *(?:"((?:\\.|[^"\\])*)" *|((?:\\.|[^,+\n\\])*))([,+\n]|$)/gsuy;
const WITH_SLASHES = /([\w.]+)=(?:"((?:\\.|[^"\\])*)"|((?:\\.|[^/+\\])*))([/+]|$)/gsuy;

/** Reads a name in RFC 4514's form, in one of OpenSSL's, or in Node's. Undefined if it is in none. */
export function parseName(written: string): Name | undefined {
  const text = written.replace(/^\s*(?:subject\s*[=:]\s*)?|[\r\n]+$/gi, '');
  const slashes = text.startsWith('/');
  const parts: string[] = [];
  let members: string[] = [];
  for (const [, type = '', quoted, bare, end] of text
    .slice(slashes ? 1 : 0)
    .matchAll(slashes ? WITH_SLASHES : WITH_COMMAS)) {
    const lower = type.toLowerCase();
    members.push(
      JSON.stringify([ALIASES.get(lower) ?? lower, folded(unescaped(quoted ?? bare ?? ''))]),
    );
    if (end === '+') continue;
    parts.push(members.sort().join());
    members = [];
    if (end === '') return parts;
  }
  return undefined;
}

/** OpenSSL writes a name from the root down and RFC 4514 from the leaf up, and the text does not say which it is. */
export function isSameName(wanted: Name, actual: Name | undefined): boolean {
  return [wanted, wanted.toReversed()].some((order) => order.join('\n') === actual?.join('\n'));
}

function unescaped(value: string): string {
  return value.replace(
    /((?:\\x?[0-9a-f]{2})+)|\\(.)/gis,
    (_, bytes: string | undefined, character: string) =>
      bytes ? Buffer.from(bytes.replace(/\\x?/gi, ''), 'hex').toString() : character,
  );
}

/** Case and runs of spaces do not count (RFC 5280, 7.1). */
function folded(value: string): string {
  return value.normalize('NFC').toLowerCase().replace(/ +/g, ' ').replace(/^ | $/g, '');
}
