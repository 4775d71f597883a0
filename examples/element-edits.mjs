// Edits that add, replace and remove elements, as federations do with XSLT in other tools.
// Name this file in fedsign.yaml:  module: element-edits.mjs

const REGISTRAR = 'https://federation.example.org';
const PRACTICE = 'https://federation.example.org/practice';
const HELP_DESK = 'mailto:help@federation.example.org';
const DISPLAY_NAMES = new Map([
  ['https://sp.library.example.org/sp', { en: 'Library & Archives', fr: 'Bibliothèque' }],
]);

// The edits read only the entity and this file, so builds may cache their results.
export const cacheKey = 'self-contained';

/** @type {import('fedsign').OperatorEdit[]} */
export const edits = [
  {
    name: 'remove-attribute-authority',
    apply(entity) {
      if (!entity.roles.includes('idp')) return;
      for (const role of entity.find('md:AttributeAuthorityDescriptor')) entity.remove(role);
    },
  },
  {
    name: 'replace-registration',
    apply(entity) {
      if (entity.source !== 'registry') return;
      for (const old of entity.find('mdrpi:RegistrationInfo')) {
        const registrationInstant = entity.attribute(old, 'registrationInstant');
        const registration = entity.create(
          'mdrpi:RegistrationInfo',
          { registrationAuthority: REGISTRAR, registrationInstant },
          entity.create('mdrpi:RegistrationPolicy', { 'xml:lang': 'en' }, PRACTICE),
        );
        entity.replace(old, registration);
      }
    },
  },
  {
    name: 'replace-ui-info',
    apply(entity) {
      const names = Object.entries(DISPLAY_NAMES.get(entity.entityID) ?? {}).map(([lang, name]) =>
        entity.create('mdui:DisplayName', { 'xml:lang': lang }, name),
      );
      if (names.length === 0) return;
      // Removing and then adding also serves a role that has no UIInfo yet.
      for (const role of entity.find('md:SPSSODescriptor')) {
        for (const old of entity.find('mdui:UIInfo', role)) entity.remove(old);
        entity.add(role, entity.create('mdui:UIInfo', {}, ...names));
      }
    },
  },
  {
    name: 'add-support-contact',
    apply(entity) {
      const isSupport = (contact) => entity.attribute(contact, 'contactType') === 'support';
      if (entity.source !== 'registry' || entity.find('md:ContactPerson').some(isSupport)) return;
      const address = entity.create('md:EmailAddress', {}, HELP_DESK);
      entity.add(
        entity.element,
        entity.create('md:ContactPerson', { contactType: 'support' }, address),
      );
    },
  },
];
