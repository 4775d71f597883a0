import { at, type Problem, quoted, type Rule } from '../../core/rules/rule.js';
import { schemeOf } from '../../core/rules/syntax/uris.js';
import type { RoleView } from '../../core/rules/view.js';
import { SAML1, SAML2 } from '../../core/rules/vocabulary.js';

const TRANSIENT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient';
const PERSISTENT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:persistent';
const SAML1_TRANSIENT = 'urn:mace:shibboleth:1.0:nameIdentifier';

/** The roles that speak one of `protocols` and list name formats, but none of `wanted`. */
function* lacking(
  roles: readonly RoleView[],
  protocols: readonly string[],
  wanted: readonly string[],
): Generator<Problem> {
  for (const role of roles) {
    const formats = role.part.named('md:NameIDFormat');
    if (!formats[0] || !protocols.some((protocol) => role.protocols.has(protocol))) continue;
    if (formats.some(({ text }) => wanted.includes(text))) continue;
    yield at(
      formats[0],
      `${role.part.label} lists name formats, so include ${wanted.join(' or ')}.`,
    );
  }
}

export const NAME_FORMAT_RULES: readonly Rule[] = [
  {
    name: 'name-id-format',
    level: 'S',
    basis: 'saml2int 0.2',
    summary:
      'Where a SAML 2 IdP or SP lists name formats, they include transient (or, for an SP, persistent).',
    check: ({ idps, sps }) => [
      ...lacking(idps, [SAML2], [TRANSIENT]),
      ...lacking(sps, [SAML2], [TRANSIENT, PERSISTENT]),
    ],
  },
  {
    name: 'saml1-name-id-format',
    level: 'S',
    basis: 'Shibboleth Architecture: Conformance Requirements',
    summary: "Where a SAML 1.1 SP lists name formats, they include Shibboleth's transient one.",
    check: ({ sps }) => lacking(sps, SAML1, [SAML1_TRANSIENT]),
  },
  {
    name: 'name-id-format-relative',
    level: 'S',
    basis: 'SAML core 1.3.2',
    summary: 'A name format is an absolute URI.',
    check: (entity) =>
      entity
        .all('md:NameIDFormat')
        .filter(({ text }) => !schemeOf(text))
        .map((part) =>
          at(
            part,
            `The ${part.label} ${quoted(part.text)} is not an absolute URI. Write one such as ${TRANSIENT}.`,
          ),
        ),
  },
];
