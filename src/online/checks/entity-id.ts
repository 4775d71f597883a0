import { at, quoted, type Rule } from '../../core/rules/rule.js';
import { isBlank } from '../../core/xml/tree.js';

export const ENTITY_ID_RULES: readonly Rule[] = [
  {
    name: 'entity-id-missing',
    level: 'E',
    fixed: true,
    basis: 'SAML metadata 2.3.2',
    summary: 'An entity has an entityID.',
    check: ({ entityID, root }) =>
      isBlank(entityID)
        ? [at(root, 'The entityID is missing or empty. Give the URI that names this entity.')]
        : [],
  },
  {
    name: 'entity-id-white-space',
    level: 'E',
    fixed: true,
    basis: 'SAML core 8.3.6',
    summary: 'An entityID has no white space.',
    *check({ entityID, root }) {
      if (!/[\s\u0085]/.test(entityID)) return;
      yield at(
        root,
        `The entityID ${quoted(entityID)} has white space. Set it to a URI without any, in the product too.`,
      );
    },
  },
  {
    name: 'entity-id-scheme',
    level: 'S',
    raisedBy: ['edugain'],
    basis: 'eduGAIN SAML profile',
    summary: 'An entityID is an `https://`, `http://` or `urn:` URI.',
    *check({ entityID, root }) {
      if (/^(?:https?:\/\/[^/?#]|urn:.)/.test(entityID)) return;
      yield at(
        root,
        `The entityID ${quoted(entityID)} should be a URI that starts with https://, http:// or urn:.`,
      );
    },
  },
  {
    name: 'entity-id-length',
    level: 'S',
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'An entityID has at most 256 characters.',
    check: ({ entityID, root }) =>
      entityID.length > 256
        ? [at(root, `The entityID has ${entityID.length} characters. Shorten it to 256.`)]
        : [],
  },
];
