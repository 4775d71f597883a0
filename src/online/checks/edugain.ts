import { registrarsOf } from '../../core/entities/entity.js';
import { serves } from '../../core/entities/entity-keys.js';
import { at, quoted, type Rule, repeats } from '../../core/rules/rule.js';
import { BINDING, SECURITY_CONTACT } from '../../core/rules/vocabulary.js';
import { NS } from '../../core/xml/namespaces.js';
import { without } from './display.js';
import { isEnglish } from './organisation.js';

// Each is as narrow as eduGAIN's own check, so that the profile stops nothing that eduGAIN would take.
const REFUSED = { level: 'off', raisedBy: ['edugain'] } as const;
const ADVISED = {
  level: 'off',
  advisedBy: ['edugain'],
  ownOnly: true,
  basis: 'eduGAIN SAML profile 3',
} as const;
const PROPOSED = { level: 'off', basis: 'Proposed for eduGAIN' } as const;

const ONCE = ['mdrpi:RegistrationInfo', 'mdattr:EntityAttributes'];

export const EDUGAIN_RULES: readonly Rule[] = [
  {
    name: 'edugain-registrar',
    ...REFUSED,
    exportsOnly: true,
    basis: 'eduGAIN check E2',
    summary: 'An entity that is exported names the publisher as its registrar.',
    *check({ root }, { publisher }) {
      const registrars = registrarsOf(root.element);
      if (publisher === undefined || (registrars.length === 1 && registrars[0] === publisher))
        return;
      const named = registrars.length === 0 ? 'nobody' : quoted(registrars.join(' '));
      yield at(
        root,
        `eduGAIN takes from us only what ${publisher} registered, and this entity names ${named}. Select only our own entities for the aggregate that has this profile.`,
      );
    },
  },
  {
    name: 'edugain-extension-repeated',
    ...REFUSED,
    basis: 'eduGAIN checks E8 and E9',
    summary: 'No Extensions element holds RegistrationInfo or EntityAttributes twice.',
    check: (entity) =>
      entity
        .all('md:Extensions')
        .flatMap(({ children }) =>
          repeats(children, ({ name }) => (ONCE.includes(name) ? name : undefined)),
        )
        .map((part) =>
          at(part, `eduGAIN refuses a feed with a second ${part.label}. Merge them into one.`),
        ),
  },
  {
    name: 'edugain-signing-certificate',
    ...REFUSED,
    basis: 'eduGAIN check R1',
    summary: 'An IdP has a signing key in a certificate.',
    check: ({ idps }) =>
      idps
        .filter(
          ({ descriptors }) =>
            !descriptors.some(
              ({ use, keys }) =>
                serves(use, 'signing') &&
                keys.some(({ part }) => part.name === 'ds:X509Certificate'),
            ),
        )
        .map(({ part }) =>
          at(
            part,
            `eduGAIN refuses a feed in which ${part.label} has no signing certificate. Give the key in a ds:X509Certificate.`,
          ),
        ),
  },
  {
    name: 'edugain-mdui-url',
    ...REFUSED,
    basis: 'eduGAIN check R2',
    summary:
      'An mdui URL starts with `https://` or `http://`. A logo may also start with `data:image`.',
    check: (entity) =>
      entity
        .allOf(['mdui:Logo', 'mdui:InformationURL', 'mdui:PrivacyStatementURL'])
        .filter(
          ({ name, text }) =>
            !/^https?:\/\//.test(text) && !(name === 'mdui:Logo' && text.startsWith('data:image')),
        )
        .map((part) =>
          at(
            part,
            `eduGAIN refuses a feed with the ${part.label} ${quoted(part.text)}. Start it with https://.`,
          ),
        ),
  },
  {
    name: 'edugain-geolocation',
    ...REFUSED,
    basis: 'eduGAIN check R3',
    summary: 'A GeolocationHint starts with `geo:`.',
    check: (entity) =>
      entity
        .all('mdui:GeolocationHint')
        .filter(({ text }) => !text.startsWith('geo:'))
        .map((part) =>
          at(
            part,
            `eduGAIN refuses a feed with the ${part.label} ${quoted(part.text)}. Start it with geo:.`,
          ),
        ),
  },
  {
    name: 'edugain-binding',
    ...REFUSED,
    basis: 'eduGAIN checks R5 and R6',
    summary:
      "No assertion consumer takes HTTP-Redirect, and a DiscoveryResponse has the discovery protocol's binding.",
    *check(entity) {
      for (const part of entity.all('md:AssertionConsumerService'))
        if (part.attribute('Binding') === BINDING.redirect)
          yield at(
            part,
            `eduGAIN refuses a feed in which an ${part.label} takes HTTP-Redirect. Use HTTP-POST, or remove the endpoint.`,
          );
      for (const part of entity.all('idpdisc:DiscoveryResponse'))
        if (part.attribute('Binding') !== NS.idpdisc)
          yield at(
            part,
            `eduGAIN refuses a feed in which the Binding of ${part.label} is not ${NS.idpdisc}. Correct it.`,
          );
    },
  },
  {
    name: 'edugain-registration-policy',
    ...ADVISED,
    summary: 'RegistrationInfo has a RegistrationPolicy.',
    check: ({ root }) =>
      root
        .extensions('mdrpi:RegistrationInfo')
        .filter((info) => !info.child('mdrpi:RegistrationPolicy'))
        .map((info) =>
          at(
            info,
            `eduGAIN advises an mdrpi:RegistrationPolicy. Add one to ${info.label}; where fedsign adds that element, set registration.policy.`,
          ),
        ),
  },
  {
    name: 'edugain-description',
    ...ADVISED,
    summary: 'An SP has a description in English.',
    check: ({ sps }) =>
      sps
        .filter(({ ui }) => !ui?.named('mdui:Description').some(isEnglish))
        .map(({ part, ui }) =>
          at(
            ui ?? part,
            `eduGAIN advises an mdui:Description in English for ${part.label}. Add one in mdui:UIInfo.`,
          ),
        ),
  },
  {
    name: 'security-contact-required',
    ...PROPOSED,
    summary: 'An entity has a REFEDS security contact with an address.',
    check: (entity) =>
      entity
        .all('md:ContactPerson')
        .some(
          (contact) =>
            contact.attribute('contactType', NS.remd) === SECURITY_CONTACT &&
            contact.child('md:EmailAddress'),
        )
        ? []
        : [
            at(
              entity.root,
              `There is no security contact. Add an md:ContactPerson with contactType="other", remd:contactType="${SECURITY_CONTACT}" and an md:EmailAddress.`,
            ),
          ],
  },
  {
    name: 'privacy-statement-required',
    ...PROPOSED,
    summary: 'An IdP or SP has a privacy statement.',
    check: ({ idps, sps }) => without([...idps, ...sps], 'mdui:PrivacyStatementURL'),
  },
];
