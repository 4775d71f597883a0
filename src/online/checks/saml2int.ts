import { type EntityAttribute, entityAttributesOf } from '../../core/entities/entity.js';
import { wasRemoved } from '../../core/repairs/removal.js';
import { at, quoted, type Rule } from '../../core/rules/rule.js';
import { isPattern } from '../../core/rules/syntax/scopes.js';
import { schemeOf } from '../../core/rules/syntax/uris.js';
import { BINDING } from '../../core/rules/vocabulary.js';
import { SUBJECT_ID_REQUIREMENT, SUBJECT_IDS } from './attributes.js';
import { offers } from './endpoints.js';

const REQUIRED = { level: 'off', raisedBy: ['saml2int'] } as const;

function statesRequirement({ name, value }: EntityAttribute): boolean {
  return name === SUBJECT_ID_REQUIREMENT && SUBJECT_IDS.includes(value);
}

export const SAML2INT_RULES: readonly Rule[] = [
  {
    name: 'saml2int-entity-id',
    ...REQUIRED,
    basis: 'saml2int SDP-G04',
    summary: 'An entityID is an absolute URI.',
    check: ({ entityID, root }) =>
      schemeOf(entityID)
        ? []
        : [
            at(
              root,
              `saml2int requires an absolute URI as the entityID, not ${quoted(entityID)}. Start it with https://.`,
            ),
          ],
  },
  {
    name: 'saml2int-certificate',
    ...REQUIRED,
    basis: 'saml2int SDP-MD05',
    summary: 'Every key is given in a certificate.',
    check: ({ descriptors }) =>
      descriptors
        .filter(({ keys }) => !keys.some(({ part }) => part.name === 'ds:X509Certificate'))
        .map(({ part }) =>
          at(part, 'saml2int requires each key in a certificate. Add a ds:X509Certificate.'),
        ),
  },
  {
    name: 'saml2int-logo',
    ...REQUIRED,
    basis: 'saml2int SDP-MD09 and SDP-MD10',
    summary:
      'A logo is an https URL or a `data:` image, and the repairs leave an IdP or SP at least one.',
    *check({ idps, sps }) {
      for (const { part, ui } of [...idps, ...sps]) {
        const logos = ui?.named('mdui:Logo') ?? [];
        if (logos.length === 0 && wasRemoved(part, 'mdui:Logo'))
          yield at(
            part,
            `saml2int requires a logo, and that of ${part.label} was left out. Correct it, as the other finding says.`,
          );
        for (const logo of logos)
          if (!/^(?:https:\/\/|data:image\/)/i.test(logo.text))
            yield at(
              logo,
              `saml2int does not allow the logo ${quoted(logo.text)}. Give an https URL or a data: image.`,
            );
      }
    },
  },
  {
    name: 'saml2int-contact',
    ...REQUIRED,
    basis: 'saml2int SDP-MD11',
    summary: 'An entity has a technical contact with an e-mail address.',
    check: ({ root }) =>
      root
        .named('md:ContactPerson')
        .some(
          (contact) =>
            contact.attribute('contactType') === 'technical' &&
            contact.named('md:EmailAddress').some(({ text }) => text.includes('@')),
        )
        ? []
        : [
            at(
              root,
              'saml2int requires a technical contact. Add an md:ContactPerson with contactType="technical" and an md:EmailAddress to md:EntityDescriptor.',
            ),
          ],
  },
  {
    name: 'saml2int-error-url',
    ...REQUIRED,
    basis: 'saml2int SDP-MD12',
    summary: "An IdP's errorURL uses https.",
    check: ({ idps }) =>
      idps
        .filter(
          ({ part }) =>
            wasRemoved(part, 'errorURL') || schemeOf(part.attribute('errorURL') ?? '') === 'http',
        )
        .map(({ part }) =>
          at(part, `saml2int requires an https errorURL on ${part.label}. Correct it.`),
        ),
  },
  {
    name: 'saml2int-subject-id',
    ...REQUIRED,
    basis: 'saml2int SDP-SP15',
    summary:
      'An SP says which subject identifier it needs, in an entity attribute of the entity or of the role.',
    *check({ sps, attributes }) {
      if (attributes.some(statesRequirement)) return;
      for (const { part } of sps) {
        if (entityAttributesOf(part.element).some(statesRequirement)) continue;
        yield at(
          part,
          `saml2int requires ${part.label} to say which subject-id it needs. Add the entity attribute ${SUBJECT_ID_REQUIREMENT} with one of the values ${SUBJECT_IDS.join(', ')}.`,
        );
      }
    },
  },
  {
    name: 'saml2int-literal-scope',
    ...REQUIRED,
    basis: 'saml2int SDP-IDP14',
    summary: 'No scope is a regular expression.',
    check: (entity) =>
      entity
        .all('shibmd:Scope')
        .filter(isPattern)
        .map((scope) =>
          at(
            scope,
            `saml2int does not allow the regular expression ${quoted(scope.text)} as a scope. List literal scopes.`,
          ),
        ),
  },
  {
    name: 'saml2int-logout',
    ...REQUIRED,
    basis: 'saml2int SDP-IDP25',
    summary: "An IdP's logout endpoints include one for HTTP-Redirect.",
    check: ({ idps }) =>
      idps
        .filter(
          (idp) =>
            idp.part.child('md:SingleLogoutService') &&
            !offers(idp, 'md:SingleLogoutService', BINDING.redirect),
        )
        .map(({ part }) =>
          at(
            part,
            `saml2int requires logout by HTTP-Redirect. Add an md:SingleLogoutService with the binding ${BINDING.redirect}.`,
          ),
        ),
  },
];
