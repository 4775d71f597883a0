import { describeRoles } from './entity.js';
import type { Statement } from './statements.js';

const LONGEST_FIELD = 160;
const LONGEST_NAME = 60;
const LONGEST_PLACE = 800;
/** A place is asked for once for each of its children, and may hold any number of them. */
const PLACES = new WeakMap<Statement, string>();

/** Shortens one field by itself, so that padding in it cannot push another out of sight. Both its ends are kept. */
export function field(text: string, length = LONGEST_FIELD): string {
  if (text.length <= length) return text;
  const half = length / 2;
  return `${text.slice(0, half).replace(/[\ud800-\udbff]$/, '')}…${text.slice(-half).replace(/^[\udc00-\udfff]/, '')}`;
}

/** The host that a browser would go to. */
export function hostOf(url: string): string {
  const host = URL.canParse(url) ? new URL(url).host : '';
  return host === '' ? 'no host' : field(host);
}

/** An address, led by its host unless it plainly starts with that. */
export function describeUrl(url: string): string {
  const host = hostOf(url);
  const plain =
    /^https?:\/\/([^/?]*)/.exec(url)?.[1] === host &&
    (url.length <= LONGEST_FIELD || host.length < LONGEST_NAME);
  return plain ? field(url) : `${host}, written ${field(url)}`;
}

export function describeService(local: string, binding = ''): string {
  return `${field(local, LONGEST_NAME)} (${field(binding.replace(/^urn:oasis:names:tc:SAML:2\.0:bindings:/, ''), LONGEST_NAME)})`;
}

/** An element's name alone, or its role's. */
export function nameOfStatement({ role, name }: Statement): string {
  return role && role !== 'other'
    ? describeRoles([role])
    : field(name.replace(/^md:/, ''), 2 * LONGEST_NAME);
}

/** An element's name, with what tells it from its siblings. */
export function labelOf(statement: Statement): string {
  const { local, attributes, material, ordinal, children } = statement;
  const location = attributes.get('Location');
  const which = ordinal > 1 ? ` #${ordinal}` : '';
  if (location !== undefined)
    return `${describeService(local, attributes.get('Binding'))} at ${describeUrl(location)}${which}`;
  const mark =
    material?.key?.fingerprint.slice(0, 16) ??
    (local === 'KeyDescriptor' ? firstKeyIn(children) : undefined) ??
    ['Name', 'Algorithm', 'contactType', 'xml:lang', 'index']
      .map((name) => attributes.get(name))
      .find(Boolean);
  return `${nameOfStatement(statement)}${mark ? ` [${field(mark)}]` : ''}${which}`;
}

function firstKeyIn(statements: readonly Statement[]): string | undefined {
  for (const { material, children } of statements) {
    const fingerprint = material?.key?.fingerprint.slice(0, 16) ?? firstKeyIn(children);
    if (fingerprint) return fingerprint;
  }
  return undefined;
}

/** The way down to an element, such as "SP > Extensions > mdui:UIInfo". */
export function placeOf(statement: Statement | undefined): string {
  if (!statement?.parent) return 'the entity';
  let place = PLACES.get(statement);
  if (place === undefined) {
    const above = statement.parent.parent ? `${placeOf(statement.parent)} > ` : '';
    place = field(above + labelOf(statement), LONGEST_PLACE);
    PLACES.set(statement, place);
  }
  return place;
}
