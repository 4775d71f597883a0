import type { Difference } from '../../core/entities/changes.js';
import { field } from '../../core/entities/places.js';
import type { Strip } from '../../core/formats/strip-settings.js';
import { NS } from '../../core/xml/namespaces.js';
import type { PageModel } from './model.js';

const WITHHELD = 'details that are not listed here';
/** A name in an unknown namespace, or the place of an endpoint, key or scope that is not where SAML has it. */
const FOREIGN = /\{|(?:\(|; )in (?!front)/;
const SAML_ENDPOINT =
  /^(?:(?:SingleSignOn|SingleLogout|AssertionConsumer|ArtifactResolution|ManageNameID|Attribute)Service|DiscoveryResponse|RequestInitiator) /;

/**
 * Takes out of a public page what an aggregate's `strip` may have removed. Entities are compared before they are
 * stripped, and a difference does not say in which namespace it lies, so one that is in doubt is withheld too.
 */
export function withoutStripped(model: PageModel, strips: readonly Strip[]): PageModel {
  const changes = model.changes.map((change) => {
    const isWithheld = (one: Difference): boolean => strips.some((strip) => mayShow(one, strip));
    const withheld = change.differences.filter(isWithheld);
    // What stands for them keeps the weight of the first, which is the weightiest.
    const mention = withheld.slice(0, 1).map((one) => ({ ...one, value: '', text: WITHHELD }));
    const shown = change.differences.filter((one) => !isWithheld(one));
    return { ...change, differences: [...shown, ...mention] };
  });
  if (!strips.every(({ extensions }) => extensions?.includes(NS.mdui)))
    return { ...model, changes };
  const unnamed = <T>(entity: T): T => ({ ...entity, name: undefined });
  return { ...model, changes: changes.map(unnamed), entities: Array.from(model.entities, unnamed) };
}

function mayShow(
  { subject, value, text }: Difference,
  { attributes = [], extensions = [] }: Strip,
): boolean {
  if (extensions.length > 0 && FOREIGN.test(text)) return true;
  switch (subject) {
    case 'endpoint':
      return extensions.length > 0 && !SAML_ENDPOINT.test(text);
    case 'name':
      return extensions.includes(NS.mdui);
    case 'attribute':
      return (
        extensions.includes(NS.mdattr) ||
        attributes.some(
          (pattern) =>
            text.includes(`${field(pattern.name)} = `) && value.includes(pattern.value ?? ''),
        )
      );
    case 'setting':
    case 'other':
      return extensions.length > 0 || (attributes.length > 0 && /attribute/i.test(text));
    default:
      return false;
  }
}
