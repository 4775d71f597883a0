import {
  type EntityAttribute,
  entityAttributesOf,
  entityIdOf,
  registrarsOf,
  rolesOf,
} from '../entities/entity.js';
import type { Selection, Selector } from '../formats/configuration-types.js';
import type { AttributePattern } from '../formats/findings.js';
import type { XmlElement } from '../xml/tree.js';

export function matchesAttribute(
  { name, value }: AttributePattern,
  attribute: EntityAttribute,
): boolean {
  return attribute.name === name && (value === undefined || attribute.value === value);
}

export function isSelected(
  { select, exclude }: Selection,
  entity: XmlElement,
  source: string,
): boolean {
  const matchesAny = (selectors: Selector | readonly Selector[]): boolean =>
    [selectors].flat().some((one) => matches(one, entity, source));
  return (
    (select === undefined || matchesAny(select)) && !(exclude !== undefined && matchesAny(exclude))
  );
}

function matches(
  { sources, roles, registrars, entityIDs, attributes }: Selector,
  entity: XmlElement,
  source: string,
): boolean {
  return (
    (!sources || sources.includes(source)) &&
    (!entityIDs || entityIDs.includes(entityIdOf(entity))) &&
    (!roles || rolesOf(entity).some(({ role }) => roles.includes(role))) &&
    (!registrars || registrarsOf(entity).some((registrar) => registrars.includes(registrar))) &&
    (!attributes ||
      entityAttributesOf(entity).some((attribute) =>
        attributes.some((pattern) => matchesAttribute(pattern, attribute)),
      ))
  );
}
