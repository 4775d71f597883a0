import { type EntityAttribute, entityAttributesOf, type Role, roleOf } from '../entities/entity.js';
import { type KeyUse, useOf } from '../entities/entity-keys.js';
import { NS } from '../xml/namespaces.js';
import { isElement, type XmlElement, type XmlNode } from '../xml/tree.js';
import { ElementView } from './element-view.js';
import type { KeyFacts, KeyReader } from './key-facts.js';

const NONE: readonly ElementView[] = [];

/** One walk of an entity, which every rule shares. */
export class EntityView {
  readonly root: ElementView;
  /** Every element, parents before their children. */
  parts: ElementView[] = [];
  #byName = new Map<string, ElementView[]>();
  /** The parents of what was removed since the last `applyRemovals`. */
  readonly #pruned = new Set<ElementView>();

  constructor(entity: XmlElement) {
    this.root = this.#index(entity, undefined);
  }

  all(name: string): readonly ElementView[] {
    return this.#byName.get(name) ?? NONE;
  }

  allOf(names: Iterable<string>): ElementView[] {
    const found: ElementView[] = [];
    for (const name of names) for (const part of this.all(name)) found.push(part);
    return found;
  }

  /** Adds children before those that it has. */
  prepend(parent: ElementView, elements: readonly XmlElement[]): void {
    parent.element.children = [...elements, ...parent.element.children];
    parent.children = [...elements.map((one) => this.#index(one, parent)), ...parent.children];
  }

  /** Takes effect at `applyRemovals`, so that removing every one of many siblings takes linear time. */
  remove(part: ElementView): void {
    if (part.parent) this.#pruned.add(part.parent);
    markRemoved(part);
  }

  applyRemovals(): void {
    if (this.#pruned.size === 0) return;
    for (const parent of this.#pruned) {
      const gone = new Set<XmlNode>(
        parent.children.filter(({ removed }) => removed).map(({ element }) => element),
      );
      parent.element.children = parent.element.children.filter((child) => !gone.has(child));
      parent.children = parent.children.filter(({ removed }) => !removed);
    }
    this.#pruned.clear();
    const kept = this.parts.filter(({ removed }) => !removed);
    this.parts = [];
    this.#byName = new Map();
    for (const part of kept) this.#list(part);
  }

  #index(element: XmlElement, parent: ElementView | undefined): ElementView {
    const part = new ElementView(element, parent);
    this.#list(part);
    for (const child of element.children)
      if (isElement(child)) part.children.push(this.#index(child, part));
    return part;
  }

  #list(part: ElementView): void {
    this.parts.push(part);
    const namesakes = this.#byName.get(part.name);
    if (namesakes) namesakes.push(part);
    else this.#byName.set(part.name, [part]);
  }
}

function markRemoved(part: ElementView): void {
  part.removed = true;
  part.children.forEach(markRemoved);
}

export interface EndpointView {
  readonly part: ElementView;
  readonly binding: string;
}

export interface KeyView {
  /** The certificate or key value. */
  readonly part: ElementView;
  /** Undefined if it does not parse. */
  readonly facts: KeyFacts | undefined;
}

export interface DescriptorView {
  readonly part: ElementView;
  readonly use: KeyUse;
  readonly keys: readonly KeyView[];
}

export interface RoleView {
  readonly role: Role;
  readonly part: ElementView;
  readonly protocols: ReadonlySet<string>;
  readonly endpoints: readonly EndpointView[];
  readonly descriptors: readonly DescriptorView[];
  readonly ui: ElementView | undefined;
}

/** The certificates and key values of an md:KeyDescriptor. */
export function keysIn(descriptor: ElementView): ElementView[] {
  const found: ElementView[] = [];
  for (const info of descriptor.named('ds:KeyInfo')) {
    for (const child of info.children) {
      if (child.name === 'ds:KeyValue' || child.name === 'dsig11:DEREncodedKeyValue')
        found.push(child);
      else if (child.name === 'ds:X509Data')
        for (const part of child.named('ds:X509Certificate')) found.push(part);
    }
  }
  return found;
}

/** An entity in its published form, which no longer changes. */
export class PublishedView extends EntityView {
  readonly text: string;
  readonly schemaErrors: readonly SchemaError[];
  readonly #keyReader: KeyReader;
  readonly entityID: string;
  readonly roles: RoleView[] = [];
  readonly idps: readonly RoleView[];
  readonly sps: readonly RoleView[];
  readonly descriptors: DescriptorView[] = [];
  readonly keys: KeyView[] = [];
  /** Those of the roles, and those in extensions. */
  readonly endpoints: readonly ElementView[];
  readonly attributes: readonly EntityAttribute[];

  constructor(
    entity: XmlElement,
    text: string,
    schemaErrors: readonly SchemaError[],
    keyReader: KeyReader,
  ) {
    super(entity);
    this.text = text;
    this.schemaErrors = schemaErrors;
    this.#keyReader = keyReader;
    this.entityID = this.root.attribute('entityID') ?? '';
    for (const part of this.root.children) {
      const role = roleOf(part.element);
      if (role) this.roles.push(this.#role(role, part));
    }
    this.idps = this.roles.filter(({ role }) => role === 'idp');
    this.sps = this.roles.filter(({ role }) => role === 'sp');
    this.endpoints = this.parts.filter((part) => part.attribute('Binding') !== undefined);
    this.attributes = entityAttributesOf(entity);
  }

  hasAttribute(name: string, value: string): boolean {
    return this.attributes.some(
      (attribute) => attribute.name === name && attribute.value === value,
    );
  }

  #role(role: Role, part: ElementView): RoleView {
    const endpoints: EndpointView[] = [];
    const descriptors: DescriptorView[] = [];
    for (const child of part.children) {
      const binding = child.attribute('Binding');
      if (binding !== undefined && child.element.uri === NS.md)
        endpoints.push({ part: child, binding });
      else if (child.name === 'md:KeyDescriptor') descriptors.push(this.#descriptor(child));
    }
    const protocols = new Set(part.attribute('protocolSupportEnumeration')?.split(' '));
    return { role, part, protocols, endpoints, descriptors, ui: part.extensions('mdui:UIInfo')[0] };
  }

  #descriptor(part: ElementView): DescriptorView {
    const keys = keysIn(part).map((key) => ({ part: key, facts: this.#keyReader.read(key) }));
    const descriptor = { part, use: useOf(part.element), keys };
    this.descriptors.push(descriptor);
    for (const key of keys) this.keys.push(key);
    return descriptor;
  }
}

export interface SchemaError {
  readonly message: string;
  readonly xpath?: string;
}
