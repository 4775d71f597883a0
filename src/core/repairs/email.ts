import { at, quoted, type Repair } from '../rules/rule.js';
import { faultInUri } from '../rules/syntax/uris.js';

const BASIS = 'SAML metadata 2.3.2.2, with its errata';
const MAILBOX = String.raw`[^\s<>()[\]\\,;:"@]+@[^\s<>()[\]\\,;:"@]+`;
const BARE = new RegExp(`^${MAILBOX}$`);
const PLAIN_MAILBOX = String.raw`[^\s<>()[\]\\,;:"@]+@[\p{L}\p{M}\p{N}._%-]+`;
/** RFC 6068 allows several addresses, and header fields after them. */
const WELL_FORMED = new RegExp(
  String.raw`^(?:${PLAIN_MAILBOX}|mailto:${PLAIN_MAILBOX}(?:,${PLAIN_MAILBOX}){0,20}(?:\?\S*)?)$`,
  'u',
);
const QUOTING = String.raw`(?:[\p{Quotation_Mark}\x60´]|%2[27]|%3[CE])`;
const QUOTED = new RegExp(`^(${QUOTING}*)(?:mailto:)?(${QUOTING}*)(.*?)(${QUOTING}*)$`, 'isu');
const LONGEST = 1000;

/** Without the quoting characters around it. An apostrophe that only opens may be part of a name. */
function unquoted(text: string): string {
  if (text.length > LONGEST) return text;
  const [, outer = '', inner = '', address = '', closing = ''] = QUOTED.exec(text) ?? [];
  const quoting = outer + inner + closing;
  return quoting === '' || (quoting === "'" && closing === '') ? text : `mailto:${address}`;
}

/** The one address in a text such as `Help <help@example.org>` or `mailto:mailto:help@example.org`. */
function onlyAddressIn(text: string): string | undefined {
  if (text.length > LONGEST) return undefined;
  const rest = text.replace(/^(?:mailto ?:(?:\/\/)? ?)+/i, '');
  const address = /^[^<>@]*< ?(?:mailto:)?([^<> ]*) ?>$/i.exec(rest)?.[1] ?? rest;
  return BARE.test(address) ? address : undefined;
}

export const EMAIL_REPAIRS: readonly Repair[] = [
  {
    name: 'mailto-added',
    level: 'repair',
    optional: true,
    basis: BASIS,
    summary: 'An e-mail address without `mailto:` is given it.',
    *apply(entity) {
      for (const part of entity.all('md:EmailAddress')) {
        const { text } = part;
        if (!BARE.test(text)) continue;
        part.text = `mailto:${text}`;
        yield at(part, `Added mailto: to ${quoted(text)}.`);
      }
    },
  },
  {
    name: 'mailto-corrected',
    level: 'repair',
    optional: true,
    basis: BASIS,
    summary:
      'An EmailAddress that holds one address beside a name, in quoting characters, or after a repeated or misspelt `mailto:`, is reduced to that address.',
    *apply(entity, { requestVersion }) {
      for (const part of entity.all('md:EmailAddress')) {
        const { text } = part;
        const address = onlyAddressIn(requestVersion >= 3 ? unquoted(text) : text);
        if (address === undefined || text === address || text === `mailto:${address}`) continue;
        part.text = `mailto:${address}`;
        yield at(part, `Wrote ${quoted(text)} as ${quoted(part.text)}.`);
      }
    },
  },
  {
    name: 'mailto-malformed',
    level: 'S',
    basis: BASIS,
    summary: 'An EmailAddress is a `mailto:` URI. One that is no URI at all is left out.',
    *apply(entity) {
      for (const part of entity.all('md:EmailAddress')) {
        const { text } = part;
        const isUri = !faultInUri(text);
        if (isUri && WELL_FORMED.test(text) && unquoted(text) === text) continue;
        if (!isUri) entity.remove(part);
        yield at(
          part,
          `${quoted(text)} is not an e-mail address${isUri ? '' : ', and was left out'}. Write one in each ${part.label}, as in mailto:help@example.org.`,
        );
      }
    },
  },
];
