import { registrarsOf } from '../../core/entities/entity.js';
import type { ElementView } from '../../core/rules/element-view.js';
import { at, quoted, type Rule } from '../../core/rules/rule.js';
import { NS } from '../../core/xml/namespaces.js';
import { notOnceOnEntity, repeatedLanguages, strays } from './structure.js';

const INFO = 'mdrpi:RegistrationInfo';

function authorityOf(info: ElementView): string {
  return info.attribute('registrationAuthority') ?? '';
}

/** People read these as one name, though software does not. */
function looksLike(authority: string, publisher: string): boolean {
  const plain = (uri: string): string => uri.toLowerCase().replace(/\/$/, '');
  return plain(authority) === plain(publisher);
}

function isStray(part: ElementView): boolean {
  if (part.element.uri !== NS.mdrpi || part.name === INFO) return false;
  if (part.name === 'mdrpi:RegistrationPolicy') return part.parent?.name !== INFO;
  if (part.name === 'mdrpi:Publication') return part.parent?.name !== 'mdrpi:PublicationPath';
  return part.name !== 'mdrpi:PublicationPath' || part.extended?.depth !== 1;
}

export const REGISTRATION_RULES: readonly Rule[] = [
  {
    name: 'registrar-is-us',
    level: 'E',
    basis: 'mdrpi 2.1',
    summary: 'An import does not name us as its registrar.',
    *check(entity, { kind, publisher }) {
      if (kind !== 'import' || publisher === undefined) return;
      for (const info of entity.all(INFO)) {
        if (!looksLike(authorityOf(info), publisher)) continue;
        yield at(
          info,
          `This import names us, ${publisher}, as its registrar. If the entity is ours, keep it in the registry. If this is our own signed feed, give its source kind: registry.`,
        );
      }
    },
  },
  {
    name: 'registrar-is-other',
    level: 'E',
    basis: 'mdrpi 2.1',
    summary: 'An entity of ours names no other registrar, unless `registration.add` is false.',
    *check(entity, { kind, publisher, collects }) {
      if (kind !== 'registry' || collects || publisher === undefined) return;
      for (const info of entity.all(INFO)) {
        if (authorityOf(info) === publisher) continue;
        yield at(
          info,
          `This entity of ours names ${quoted(authorityOf(info))} as its registrar. Write ${publisher}, or remove ${INFO}. A registry that collects others' entities sets registration.add to false.`,
        );
      }
    },
  },
  {
    name: 'registration-missing',
    level: 'S',
    raisedBy: ['edugain'],
    basis: 'eduGAIN SAML profile',
    summary: 'An import has RegistrationInfo.',
    *check({ root }, { kind }) {
      if (kind === 'import' && registrarsOf(root.element)[0] === undefined)
        yield at(
          root,
          `This import does not say who registered it. Its registrar should add ${INFO}. If this is our own feed, give its source kind: registry.`,
        );
    },
  },
  {
    name: 'registrar-unexpected',
    level: 'S',
    raisedBy: ['edugain'],
    basis: 'eduGAIN SAML profile',
    summary:
      'An import names a registrar that is expected of its source, where any are configured.',
    *check(entity, { kind, registrars }) {
      if (kind !== 'import' || !registrars?.length) return;
      for (const info of entity.all(INFO)) {
        if (registrars.includes(authorityOf(info))) continue;
        yield at(
          info,
          `The registrar ${quoted(authorityOf(info))} is not expected of this source. Ask its publisher, or add it to the source's registrars.`,
        );
      }
    },
  },
  {
    name: 'registration-placement',
    level: 'S',
    basis: 'mdrpi 2.1',
    summary: "RegistrationInfo occurs once, in the entity's Extensions.",
    check: (entity) => notOnceOnEntity(entity, INFO),
  },
  {
    name: 'registration-policy-repeated',
    level: 'S',
    basis: 'mdrpi 2.1.1',
    summary: 'There is one registration policy per language.',
    check: (entity) => repeatedLanguages(entity.all(INFO), ['mdrpi:RegistrationPolicy']),
  },
  {
    name: 'mdrpi-stray',
    level: 'S',
    basis: 'mdrpi 2',
    summary: 'No mdrpi element is unknown or out of its place.',
    check: strays(isStray),
  },
];
