import { counted } from '../base/text.js';
import {
  hasLongName,
  hasLongTypePrefix,
  hasTooManyAttributes,
  referencesIn,
} from '../rules/consumer-limits.js';
import type { ElementView } from '../rules/element-view.js';
import { type Problem, quoted } from '../rules/rule.js';
import { intendedNamespace } from '../rules/syntax/near-namespaces.js';
import type { EntityView } from '../rules/view.js';
import { OPTIONAL_TEXTS } from '../rules/vocabulary.js';
import { LIMITS } from '../xml/limits.js';
import { FIXED_PREFIXES, NS } from '../xml/namespaces.js';
import { nameOf, type XmlAttribute } from '../xml/tree.js';
import { isInValue, leaveOut, removeAttributes } from './removal.js';

// What would take an import past a consumer's limits.

/** In an import's optional parts: a hundredth of what Java reads in a whole aggregate. No real entity has been seen with over 20. */
const MOST_REFERENCES = 1000;
const OPTIONAL: ReadonlySet<string> = new Set([
  ...OPTIONAL_TEXTS.filter((name) => name !== 'md:NameIDFormat'),
  ...['mdui:Logo', 'md:Organization'],
]);

const isForeign = ({ element }: ElementView): boolean => !FIXED_PREFIXES.has(element.uri);

/** One that no schema or profile gives a meaning. */
function isFreeAttribute(attribute: XmlAttribute, { name }: ElementView): boolean {
  const { uri, local } = attribute;
  if (uri === '') return name === 'saml:AttributeValue';
  return uri !== NS.xml && intendedNamespace({ uri: '', local }) !== uri;
}

function* removeLongAndWide(entity: EntityView): Generator<Problem> {
  for (const part of entity.parts) {
    if (part.removed) continue;
    const isWide = hasTooManyAttributes(part);
    const hasLongType = hasLongTypePrefix(part);
    const isUnreadable = hasLongName(part.element) || part.depth >= LIMITS.depth;
    if (!(isUnreadable || isWide || hasLongType || part.element.attributes.some(hasLongName)))
      continue;
    const whole = part.outermost(isForeign) ?? (isUnreadable ? part : undefined);
    if (whole) {
      if (!isInValue(whole))
        yield leaveOut(entity, whole, "passes a consumer's limit on names, attributes or depth");
      continue;
    }
    yield* removeAttributes(
      [part],
      (attribute) =>
        hasLongName(attribute) ||
        (hasLongType && attribute.uri === NS.xsi) ||
        (isWide && isFreeAttribute(attribute, part)),
      (attribute) =>
        `The attribute ${quoted(nameOf(attribute))} of ${part.label} passes Java's limit on names or attributes, and was left out.`,
    );
  }
}

/** The optional parts with the most references go first, and only as many as must. */
function* removeReferences(entity: EntityView): Generator<Problem> {
  if (referencesIn(entity.root.element) <= MOST_REFERENCES) return;
  const isOptional = (part: ElementView): boolean => OPTIONAL.has(part.name) || isForeign(part);
  const parts = entity.parts
    .filter((part) => isOptional(part) && !part.within(isOptional) && !isInValue(part))
    .map((part) => ({ part, references: referencesIn(part.element) }))
    .sort((a, b) => b.references - a.references);
  let total = parts.reduce((sum, { references }) => sum + references, 0);
  for (const { part, references } of parts) {
    if (total <= MOST_REFERENCES) return;
    total -= references;
    const fault = `has ${counted(references, 'reference')} such as &amp;, of which Java reads only so many in an aggregate`;
    yield leaveOut(entity, part, fault);
  }
}

export function* removeExcess(entity: EntityView): Generator<Problem> {
  yield* removeLongAndWide(entity);
  entity.applyRemovals();
  yield* removeReferences(entity);
  entity.applyRemovals();
}
