import { REPAIRS } from '../../core/repairs/repair.js';
import type { Rule, RuleDescription } from '../../core/rules/rule.js';
import { ALGORITHM_RULES } from '../checks/algorithms.js';
import { ATTRIBUTE_RULES } from '../checks/attributes.js';
import { BINDING_RULES } from '../checks/bindings.js';
import { CATEGORY_RULES } from '../checks/categories.js';
import { CONSUMER_RULES } from '../checks/consumers.js';
import { DISPLAY_RULES } from '../checks/display.js';
import { EDUGAIN_RULES } from '../checks/edugain.js';
import { ENDPOINT_RULES } from '../checks/endpoints.js';
import { ENTITY_ID_RULES } from '../checks/entity-id.js';
import { KEY_RULES } from '../checks/keys.js';
import { NAME_FORMAT_RULES } from '../checks/name-formats.js';
import { ORGANISATION_RULES } from '../checks/organisation.js';
import { REGISTRATION_RULES } from '../checks/registration.js';
import { SAML2INT_RULES } from '../checks/saml2int.js';
import { SCOPE_RULES } from '../checks/scopes.js';
import { SIGNER_RULES } from '../checks/signer.js';
import { STRUCTURE_RULES } from '../checks/structure.js';
import { CROSS_ENTITY_RULES } from './cross-entity.js';
import { SOURCE_RULES } from './source-rules.js';

const CHECKS_BY_TOPIC: Readonly<Record<string, readonly Rule[]>> = {
  Structure: STRUCTURE_RULES,
  'What the signer refuses': SIGNER_RULES,
  'What consumers refuse': CONSUMER_RULES,
  entityID: ENTITY_ID_RULES,
  Registration: REGISTRATION_RULES,
  Keys: KEY_RULES,
  Algorithms: ALGORITHM_RULES,
  Endpoints: ENDPOINT_RULES,
  'Name formats': NAME_FORMAT_RULES,
  'Bindings and protocols': BINDING_RULES,
  Scopes: SCOPE_RULES,
  Display: DISPLAY_RULES,
  'Organisation and contacts': ORGANISATION_RULES,
  Attributes: ATTRIBUTE_RULES,
  Categories: CATEGORY_RULES,
  'For eduGAIN': EDUGAIN_RULES,
  'For saml2int': SAML2INT_RULES,
};

export const CHECKS: readonly Rule[] = Object.values(CHECKS_BY_TOPIC).flat();

export const TOPICS: Readonly<Record<string, readonly RuleDescription[]>> = {
  Repairs: REPAIRS,
  ...CHECKS_BY_TOPIC,
  'Across entities': CROSS_ENTITY_RULES,
  'Files, sources and configuration': SOURCE_RULES,
};

/** Every rule by name. */
export const RULES: ReadonlyMap<string, RuleDescription> = new Map(
  Object.values(TOPICS).flatMap((rules) => rules.map((rule) => [rule.name, rule] as const)),
);
