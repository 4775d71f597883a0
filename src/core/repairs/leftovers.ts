import { DAY, formatTime, parseTime } from '../base/time.js';
import type { Inherited } from '../entities/entities.js';
import type { ElementView } from '../rules/element-view.js';
import { at, quoted, type Repair } from '../rules/rule.js';
import type { EntityView } from '../rules/view.js';
import { NS } from '../xml/namespaces.js';
import { isElement, nameOf, type XmlAttribute } from '../xml/tree.js';
import { removeAttributes, removeParts } from './removal.js';

export const EXPIRY_NOTICE = 30 * DAY;

interface Expiry {
  readonly line: number;
  readonly holder: string;
  readonly written: string;
  readonly time: Date | undefined;
}

function expiries({ root }: EntityView, inherited: Inherited): Expiry[] {
  const found: Expiry[] = [];
  const add = ({ line }: ElementView, holder: string, written: string | undefined): void => {
    if (written !== undefined) found.push({ line, holder, written, time: parseTime(written) });
  };
  for (const written of inherited.validUntil) add(root, 'an enclosing group', written);
  for (const part of [root, ...root.children]) add(part, part.name, part.attribute('validUntil'));
  return found;
}

/** Whether an attribute speaks of the document that the entity came in. The signer refuses these. */
export function isDocumentAttribute({ local }: XmlAttribute, { element }: ElementView): boolean {
  if (local.length === 2) return local.toLowerCase() === 'id';
  return (local === 'validUntil' || local === 'cacheDuration') && element.uri === NS.md;
}

function isParserHint({ uri, local }: XmlAttribute): boolean {
  return uri === NS.xml ? local !== 'lang' : uri === NS.xsi && local !== 'type' && local !== 'nil';
}

/** Changes an element's own text and attributes, and says whether any had a carriage return. */
function dropCarriageReturns({ element }: ElementView): boolean {
  let found = false;
  for (const attribute of element.attributes) {
    if (!attribute.value.includes('\r')) continue;
    attribute.value = attribute.value.replaceAll('\r', '');
    found = true;
  }
  if (!element.children.some((child) => typeof child === 'string' && child.includes('\r')))
    return found;
  element.children = element.children.map((child) =>
    typeof child === 'string' ? child.replaceAll('\r', '') : child,
  );
  return true;
}

export const LEFTOVER_REPAIRS: readonly Repair[] = [
  {
    name: 'entity-expired',
    level: 'E',
    basis: 'SAML metadata 2.3.2',
    summary:
      'The `validUntil` of an entity, of its roles and of the groups around it is a time that has not passed.',
    *apply(entity, { clock }, inherited) {
      for (const expiry of expiries(entity, inherited)) {
        const subject = `The validUntil of ${expiry.holder}, ${quoted(expiry.written)},`;
        if (!expiry.time)
          yield at(expiry, `${subject} is not a time such as 2030-01-31T12:00:00Z. Correct it.`);
        else if (clock.hasReached(expiry.time))
          yield at(expiry, `${subject} has passed. Supply current metadata, or remove it.`);
      }
    },
  },
  {
    name: 'entity-expires-soon',
    level: 'W',
    basis: 'SAML metadata 2.3.2',
    summary: 'An entity of ours has 30 days left before its `validUntil` is an error.',
    *apply(entity, { clock, kind }, inherited) {
      if (kind === 'import') return;
      for (const expiry of expiries(entity, inherited)) {
        if (
          !expiry.time ||
          !clock.hasReached(expiry.time, EXPIRY_NOTICE) ||
          clock.hasReached(expiry.time)
        )
          continue;
        yield at(
          expiry,
          `The validUntil of ${expiry.holder} is ${formatTime(expiry.time)}, and from then on it stops the build. Remove it, or supply current metadata.`,
        );
      }
    },
  },
  {
    name: 'entity-expires-early',
    level: 'W',
    basis: 'SAML metadata 2.3.2',
    summary: 'An import does not expire before our aggregate does.',
    *apply(entity, { clock, kind }, inherited) {
      if (kind !== 'import') return;
      for (const expiry of expiries(entity, inherited)) {
        if (!expiry.time || clock.hasReached(expiry.time) || !clock.aggregateOutlasts(expiry.time))
          continue;
        yield at(
          expiry,
          `The validUntil of ${expiry.holder} is ${formatTime(expiry.time)}, but our aggregate vouches for the entity for longer. Ask its registrar for a later one.`,
        );
      }
    },
  },
  {
    name: 'document-attribute-removed',
    level: 'repair',
    basis: 'SAML metadata 2.3.2',
    summary:
      '`ID` in any spelling, `validUntil`, `cacheDuration`, `xml:base` and `xsi:schemaLocation` are removed.',
    apply: (entity) =>
      removeAttributes(
        entity.parts,
        (attribute, part) => isDocumentAttribute(attribute, part) || isParserHint(attribute),
        (attribute, part) => `Removed ${nameOf(attribute)} from ${part.label}.`,
      ),
  },
  {
    name: 'publication-info-removed',
    level: 'repair',
    basis: 'mdrpi 2.2',
    summary: 'PublicationInfo is removed: it belongs on the root of a publication.',
    apply: (entity) =>
      removeParts(
        entity,
        entity.all('mdrpi:PublicationInfo'),
        () => 'Removed mdrpi:PublicationInfo.',
      ),
  },
  {
    name: 'comment-removed',
    level: 'repair',
    basis: 'XML Signature 4.4.3.3',
    summary: 'Comments, which no signature covers, and processing instructions are removed.',
    apply(entity) {
      const first = entity.parts.find(({ element }) =>
        element.children.some((child) => typeof child !== 'string' && !isElement(child)),
      );
      return first
        ? [at(first, `Removed comments or processing instructions, starting in ${first.label}.`)]
        : [];
    },
  },
  {
    name: 'carriage-return-removed',
    level: 'repair',
    basis: 'eduGAIN practice',
    summary: 'Carriage returns written as character references are removed.',
    apply(entity) {
      // Now and not in the published form, or one in the middle of a value would get it past the deny list.
      const [first] = entity.parts.filter(dropCarriageReturns);
      return first
        ? [at(first, `Removed carriage returns (&#13;), starting in ${first.label}.`)]
        : [];
    },
  },
];
