import { Refusal } from '../../core/base/errors.js';
import { shortened } from '../../core/base/text.js';
import type { OverLimit } from '../../core/entities/entities.js';
import { parseElement } from '../../core/xml/parser.js';
import { attributeOf } from '../../core/xml/tree.js';

/** A file, or an entity in one, that could not be read. */
export interface Unreadable {
  readonly line: number;
  readonly message: string;
  /** No more than one entity is lost by it. */
  readonly oneEntity: boolean;
  /** The entity that is over a limit. In a damaged file it is a guess, which only the message gives. */
  readonly entityID?: string;
}

const LIMIT_CODES = ['too-deep', 'too-many-attributes', 'entity-too-large'];
const COMMENT_OR_INSTRUCTION = /<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)/gs;
const ENTITY_TAG = /<(\/?)(?:[\w.-]+:)?EntityDescriptor(?![\w.-])([^<]*)/g;

/** Describes the reader's refusal of a file that starts with `head`. Any other error is thrown on. */
export function unreadableFile(error: unknown, file: string, head: Buffer): Unreadable {
  if (!(error instanceof Refusal)) throw error;
  // Without its zero bytes, the markup of a UTF-16 file can be searched too.
  const markup = head
    .toString()
    .replaceAll('\0', '')
    .replace(COMMENT_OR_INSTRUCTION, (text) => text.replace(/[^\n]+/g, ''));
  const line = error.line ?? 1;
  const oneEntity = /^[^<]*<(?:[\w.-]+:)?EntityDescriptor[\s>]/.test(markup);
  const isGroup = !oneEntity && markup.includes('EntitiesDescriptor');
  const entityID = entityIdAround(markup, isGroup ? line : undefined);
  const problem = error.message.replace(`${file}:${line}: `, '').replace(`${file} `, 'The file ');
  const named = entityID && !problem.includes(shortened(entityID));
  return {
    line,
    message: `${problem}${named ? ` The entity is ${shortened(entityID)}.` : ''} [${error.code}]`,
    oneEntity,
    entityID: LIMIT_CODES.includes(error.code) ? entityID : undefined,
  };
}

export function unreadableEntity({ entityID, line, message }: OverLimit): Unreadable {
  return {
    line,
    message: `The entity cannot be read: ${message.replace(/\.$/, '')}.`,
    oneEntity: true,
    entityID: entityID || undefined,
  };
}

/** The entityID of the only entity that has a part on `line`. Without a line, that of the first. */
function entityIdAround(markup: string, line: number | undefined): string | undefined {
  const lines = markup.split('\n');
  if (line !== undefined && line > lines.length) return undefined;
  const tagsIn = (text: string) => [...text.matchAll(ENTITY_TAG)];
  const earlier = line === undefined ? [] : tagsIn(lines.slice(0, line - 1).join('\n')).slice(-1);
  const own = line === undefined ? tagsIn(markup).slice(0, 1) : tagsIn(lines[line - 1] ?? '');
  const opening = [...earlier, ...own].filter(([, slash]) => !slash);
  if (opening.length !== 1) return undefined;
  const [attribute] = /\sentityID\s*=\s*(?:"[^"]*"|'[^']*')/.exec(opening[0]?.[2] ?? '') ?? [];
  try {
    return attribute && attributeOf(parseElement(`<a${attribute}/>`, { name: '' }), 'entityID');
  } catch {
    return undefined;
  }
}
