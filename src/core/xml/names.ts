/** The name of an element or an attribute. */
export interface Name {
  readonly written: string;
  readonly prefix: string;
  readonly local: string;
  /** It is `xmlns`, or has that prefix. */
  readonly declares: boolean;
}

/** Of a name or a namespace. The canonical form repeats a namespace at every element that uses it. */
export const LONGEST_NAME = 1024;

/** Characters that XML allows in a name, but not first. */
// biome-ignore lint/suspicious/noMisleadingCharacterClass: the combining marks are meant one by one
const NOT_A_NAME_START = /^[-.0-9\u00b7\u0300-\u036f\u203f\u2040]/;
const IN_ASCII_NAME = Uint8Array.from({ length: 128 }, (_, code) =>
  Number(/[\w.:-]/.test(String.fromCharCode(code))),
);
const SLOTS = 4096;
/** The names that were met last, by a hash. It only saves making the same few strings again. */
const RECENT: (Name | undefined)[] = new Array(SLOTS).fill(undefined);

/** Splits what XML allows as a name. Undefined if "Namespaces in XML 1.0" does not allow it. */
export function splitName(written: string): Name | undefined {
  const colon = written.indexOf(':');
  const [prefix, local] = [written.slice(0, Math.max(colon, 0)), written.slice(colon + 1)];
  if (colon === 0 || !local || local.includes(':') || NOT_A_NAME_START.test(local))
    return undefined;
  return { written, prefix, local, declares: (prefix || local) === 'xmlns' };
}

/** The ASCII name characters that begin at `start`, if they make a name that is allowed. */
export function nameAt(text: string, start: number): Name | undefined {
  let end = start;
  let hash = 0;
  for (; end < text.length; end++) {
    const code = text.charCodeAt(end);
    if (code >= 128 || IN_ASCII_NAME[code] === 0) break;
    hash = (hash * 31 + code) & 0xffffff;
  }
  const slot = hash % SLOTS;
  const recent = RECENT[slot];
  const written = text.slice(start, end);
  if (recent?.written === written) return recent;
  const name =
    written.length > LONGEST_NAME || NOT_A_NAME_START.test(written)
      ? undefined
      : splitName(written);
  if (!name) return undefined;
  const [prefix, local] = [interned(name.prefix), interned(name.local)];
  RECENT[slot] = { written: interned(written), prefix, local, declares: name.declares };
  return RECENT[slot];
}

/**
 * As a property key, a text becomes the very string of the literals that equal it, and is then
 * compared by its address. Nor does it keep alive what it was sliced from.
 */
export function interned(text: string): string {
  return Object.keys({ [text]: true })[0] as string;
}
