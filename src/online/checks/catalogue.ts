import { REPAIRS } from '../../core/repairs/repair.js';
import type { Rule, RuleDescription } from '../../core/rules/rule.js';
import { CROSS_ENTITY_RULES } from '../validation/cross-entity.js';
import { SOURCE_RULES } from '../validation/source-rules.js';
import { ALGORITHM_RULES } from './algorithms.js';
import { ATTRIBUTE_RULES } from './attributes.js';
import { BINDING_RULES } from './bindings.js';
import { CATEGORY_RULES } from './categories.js';
import { CONSUMER_RULES } from './consumers.js';
import { DISPLAY_RULES } from './display.js';
import { EDUGAIN_RULES } from './edugain.js';
import { ENDPOINT_RULES } from './endpoints.js';
import { KEY_RULES } from './keys.js';
import { NAME_FORMAT_RULES } from './name-formats.js';
import { ORGANISATION_RULES } from './organisation.js';
import { REGISTRATION_RULES } from './registration.js';
import { SAML2INT_RULES } from './saml2int.js';
import { SCOPE_RULES } from './scopes.js';
import { SIGNER_RULES } from './signer.js';
import { ENTITY_ID_RULES, STRUCTURE_RULES } from './structure.js';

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
