import { languageOf } from '../../core/entities/entity.js';
import type { ElementView } from '../../core/rules/element-view.js';
import { at, type Rule } from '../../core/rules/rule.js';
import type { PublishedView, RoleView } from '../../core/rules/view.js';
import { BINDING, SECURITY_CONTACT, UI_INFO_TEXTS } from '../../core/rules/vocabulary.js';
import { NS } from '../../core/xml/namespaces.js';
import { SUBJECT_ID_REQUIREMENT } from './attributes.js';
import { offers } from './endpoints.js';
import { hasContact } from './organisation.js';

const MEMBER = 'http://macedir.org/entity-category';
const SUPPORT = 'http://macedir.org/entity-category-support';
const CERTIFICATION = 'urn:oasis:names:tc:SAML:attribute:assurance-certification';
const SIRTFI = 'https://refeds.org/sirtfi';
const SIRTFI_2 = 'https://refeds.org/sirtfi2';

/** What a member must have, in words and as a test. */
type Condition = readonly [what: string, holds: (entity: PublishedView) => boolean];

const inEachSp =
  (holds: (sp: RoleView) => boolean): Condition[1] =>
  ({ sps }) =>
    sps.every(holds);
const shows = (name: string): Condition => [
  name,
  inEachSp(({ ui }) => ui?.child(name) !== undefined),
];
/** The Code of Conduct asks for this very tag, and a consumer that looks for it does not find en-GB. */
const isTaggedEn = ({ element }: ElementView): boolean =>
  languageOf(element)?.toLowerCase() === 'en';
const showsInEnglish = (name: string): Condition => [
  `${name} with xml:lang="en"`,
  inEachSp(({ ui }) => !!ui?.named(name).some(isTaggedEn)),
];
const ALL_IN_ENGLISH: Condition = [
  'a value with xml:lang="en" for each mdui text and link that it uses',
  inEachSp(({ ui }) =>
    UI_INFO_TEXTS.every((name) => !ui?.child(name) || ui.named(name).some(isTaggedEn)),
  ),
];
const ALL_REQUIRED: Condition = [
  'isRequired="true" on each md:RequestedAttribute',
  inEachSp(({ part }) =>
    part
      .named('md:AttributeConsumingService')
      .flatMap((service) => service.named('md:RequestedAttribute'))
      .every((attribute) => /^(?:true|1)$/.test(attribute.attribute('isRequired') ?? '')),
  ),
];
const requestsAttributes = inEachSp(
  ({ part }) => part.child('md:AttributeConsumingService') !== undefined,
);

const NAMED = [shows('mdui:DisplayName'), shows('mdui:InformationURL')];
const CONTACT: Condition = [
  'an md:ContactPerson',
  (entity) => entity.all('md:ContactPerson').length > 0,
];
const PRIVACY = shows('mdui:PrivacyStatementURL');

interface Category {
  readonly name: string;
  readonly title: string;
  readonly uri: string;
  readonly conditions: readonly Condition[];
}

const CATEGORIES: readonly Category[] = [
  {
    name: 'category-research-and-scholarship',
    title: 'REFEDS Research and Scholarship',
    uri: 'http://refeds.org/category/research-and-scholarship',
    conditions: [
      [
        'an HTTP-POST assertion consumer',
        inEachSp((sp) => offers(sp, 'md:AssertionConsumerService', BINDING.post)),
      ],
      ...NAMED,
      ['a technical contact', (entity) => hasContact(entity, 'technical')],
    ],
  },
  {
    name: 'category-code-of-conduct-1',
    title: 'GÉANT Data Protection Code of Conduct 1',
    uri: 'http://www.geant.net/uri/dataprotection-code-of-conduct/v1',
    conditions: [
      showsInEnglish('mdui:PrivacyStatementURL'),
      ALL_IN_ENGLISH,
      ['an md:RequestedAttribute', requestsAttributes],
    ],
  },
  {
    name: 'category-code-of-conduct-2',
    title: 'REFEDS Data Protection Code of Conduct 2',
    uri: 'https://refeds.org/category/code-of-conduct/v2',
    conditions: [
      ...['mdui:DisplayName', 'mdui:Description', 'mdui:PrivacyStatementURL'].map(showsInEnglish),
      ALL_IN_ENGLISH,
      ALL_REQUIRED,
      [
        'an md:RequestedAttribute or a subject-identifier requirement',
        (entity) =>
          requestsAttributes(entity) ||
          entity.attributes.some(({ name }) => name === SUBJECT_ID_REQUIREMENT),
      ],
    ],
  },
  {
    name: 'category-anonymous',
    title: 'REFEDS Anonymous Access',
    uri: 'https://refeds.org/category/anonymous',
    conditions: [...NAMED, CONTACT],
  },
  {
    name: 'category-pseudonymous',
    title: 'REFEDS Pseudonymous Access',
    uri: 'https://refeds.org/category/pseudonymous',
    conditions: [...NAMED, PRIVACY, CONTACT],
  },
  {
    name: 'category-personalized',
    title: 'REFEDS Personalized Access',
    uri: 'https://refeds.org/category/personalized',
    conditions: [...NAMED, PRIVACY, CONTACT],
  },
];

function membership({ name, title, uri, conditions }: Category): Rule {
  return {
    name,
    level: 'S',
    basis: title,
    summary: `A member has: ${conditions.map(([what]) => what).join('; ')}.`,
    check(entity) {
      if (entity.sps.length === 0 || !entity.hasAttribute(MEMBER, uri)) return [];
      const unmet = conditions.filter(([, holds]) => !holds(entity));
      const needs = unmet.map(([what]) => what).join('; ');
      return needs
        ? [at(claimIn(entity), `The SP claims ${title}. Drop the claim, or add: ${needs}.`)]
        : [];
    },
  };
}

function claimIn({ root }: PublishedView): ElementView {
  return root.extensions('mdattr:EntityAttributes')[0] ?? root;
}

function isSecurityContact(contact: ElementView): boolean {
  return (
    contact.attribute('contactType', NS.remd) === SECURITY_CONTACT &&
    contact.attribute('contactType') === 'other' &&
    contact.child('md:GivenName') !== undefined &&
    contact.child('md:EmailAddress') !== undefined
  );
}

export const CATEGORY_RULES: readonly Rule[] = [
  ...CATEGORIES.map(membership),
  {
    name: 'category-role',
    level: 'S',
    basis: 'RFC 8409; the REFEDS categories',
    summary: 'Only SPs are members of those categories, and only IdPs declare support for them.',
    *check(entity) {
      for (const { title, uri } of CATEGORIES) {
        if (entity.sps.length === 0 && entity.hasAttribute(MEMBER, uri)) {
          yield at(
            claimIn(entity),
            `Only an SP can be a member of ${title}. An IdP declares it in ${SUPPORT}.`,
          );
        }
        if (entity.idps.length === 0 && entity.hasAttribute(SUPPORT, uri)) {
          yield at(
            claimIn(entity),
            `Only an IdP can declare support for ${title}. An SP claims it in ${MEMBER}.`,
          );
        }
      }
    },
  },
  {
    name: 'sirtfi-contact',
    level: 'S',
    basis: 'Sirtfi; REFEDS Security Contact',
    summary:
      'An entity that claims Sirtfi has a REFEDS security contact with a name and an address.',
    *check(entity) {
      if (
        !entity.hasAttribute(CERTIFICATION, SIRTFI) &&
        !entity.hasAttribute(CERTIFICATION, SIRTFI_2)
      )
        return;
      if (entity.all('md:ContactPerson').some(isSecurityContact)) return;
      yield at(
        claimIn(entity),
        `Sirtfi needs a security contact. Add an md:ContactPerson with contactType="other", remd:contactType="${SECURITY_CONTACT}", md:GivenName and md:EmailAddress.`,
      );
    },
  },
  {
    name: 'sirtfi-version',
    level: 'S',
    basis: 'Sirtfi 2',
    summary: 'An entity that claims Sirtfi 2 claims Sirtfi 1 as well.',
    check: (entity) =>
      entity.hasAttribute(CERTIFICATION, SIRTFI_2) && !entity.hasAttribute(CERTIFICATION, SIRTFI)
        ? [
            at(
              claimIn(entity),
              `Sirtfi 2 includes Sirtfi 1. Add the value ${SIRTFI} beside ${SIRTFI_2}.`,
            ),
          ]
        : [],
  },
];
