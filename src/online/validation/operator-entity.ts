import { addEntityAttribute, removeEntityAttribute } from '../../core/edits/attribute-edits.js';
import type { EntityAttribute } from '../../core/entities/entity.js';
import { type EntitySummary, summarise } from '../../core/entities/summary.js';
import type { AttributePattern } from '../../core/formats/findings.js';
import { attributeOf, textOf, walk, type XmlElement } from '../../core/xml/tree.js';
import {
  addElement,
  newElement,
  removeElement,
  replaceElement,
  resolveName,
} from './element-edits.js';

/** An entity as an operator's own rule or edit sees it. */
export interface OperatorEntity extends Omit<EntitySummary, 'digest'> {
  /** The name of the source that it came from. */
  readonly source: string;
  /** Its XML. An edit may change it; the result is checked like any other entity. */
  readonly element: XmlElement;
  /**
   * The elements with a name such as 'md:ContactPerson', at any depth. Prefixes are the published
   * ones, and a name in any other namespace is written '{urn:example}Name'.
   */
  find(name: string, within?: XmlElement): XmlElement[];
  text(element: XmlElement): string;
  attribute(element: XmlElement, name: string): string | undefined;
}

/**
 * An entity as an edit sees it. A method throws if a name is no XML name or has an unknown prefix,
 * or if an element that it is to change is not in the entity.
 *
 * @example
 * const address = entity.create('md:EmailAddress', {}, 'mailto:help@example.org');
 * entity.add(entity.element, entity.create('md:ContactPerson', { contactType: 'support' }, address));
 */
export interface EditableEntity extends OperatorEntity {
  addAttribute(attribute: EntityAttribute): void;
  removeAttribute(pattern: AttributePattern): void;
  /** Makes an element, for `add` or `replace`. Values and strings are plain text, and need no escaping. */
  create(
    name: string,
    attributes?: Readonly<Record<string, string | number | boolean | undefined>>,
    ...children: (XmlElement | string)[]
  ): XmlElement;
  /**
   * Puts a copy of `element` into `parent`, where the schema wants it, and returns that copy. An
   * extension goes into the parent's md:Extensions, which is made if there is none.
   */
  add(parent: XmlElement, element: XmlElement): XmlElement;
  /** Puts a copy of `replacement` in the place of `element`, and returns that copy. */
  replace(element: XmlElement, replacement: XmlElement): XmlElement;
  /** Takes an element out, and with it a container such as md:Extensions that is then empty. */
  remove(element: XmlElement): void;
}

export function operatorEntityOf(element: XmlElement, source: string): OperatorEntity {
  return {
    ...summarise(element, ''),
    source,
    element,
    find(name, within = element) {
      const { uri, local } = resolveName(name);
      const found: XmlElement[] = [];
      walk(within, (inner) => {
        if (inner.uri === uri && inner.local === local) found.push(inner);
      });
      return found;
    },
    text: textOf,
    attribute(holder, name) {
      const { uri, local } = resolveName(name);
      return attributeOf(holder, local, uri);
    },
  };
}

export function editableEntityOf(entity: XmlElement, source: string): EditableEntity {
  return {
    ...operatorEntityOf(entity, source),
    addAttribute: (attribute) => addEntityAttribute(entity, attribute),
    removeAttribute: (pattern) => removeEntityAttribute(entity, pattern),
    create: (name, attributes = {}, ...children) => newElement(name, attributes, children),
    add: (parent, element) => addElement(entity, parent, element),
    replace: (element, replacement) => replaceElement(entity, element, replacement),
    remove: (element) => removeElement(entity, element),
  };
}
