import { type Difference, inListingOrder } from './changes.js';
import { replaced } from './differences.js';
import { describeRoles } from './entity.js';
import { describeService, describeUrl, field } from './places.js';
import type { EntitySummary } from './summary.js';
import { describeKeyEvents } from './wording.js';

const NOT_COMPARABLE =
  'its earlier text was not kept, so more may have changed than is listed: read the whole entity';

/** For an entity whose earlier text is not at hand, as in a signer's state of format 1. It counts as significant. */
export function differencesOfSummaries(before: EntitySummary, after: EntitySummary): Difference[] {
  const onlyIn = <T>(one: readonly T[], other: readonly T[]): T[] => {
    const known = new Set(other.map((item) => JSON.stringify(item)));
    return one.filter((item) => !known.has(JSON.stringify(item)));
  };
  const keysOf = ({ keys }: EntitySummary) =>
    keys.map(({ role, use, fingerprint }) => ({
      holder: describeRoles([role]),
      purpose: use,
      fingerprint,
    }));
  const sides = [
    ['added', after, before],
    ['removed', before, after],
  ] as const;
  return inListingOrder([
    ...sides.flatMap(([change, one, other]) => [
      ...describeKeyEvents(onlyIn(keysOf(one), keysOf(other)).map((key) => ({ ...key, change }))),
      ...onlyIn(factsOf(one), factsOf(other)).map(
        ([subject, noun, value, shown]): Difference => ({
          subject,
          change,
          value,
          text: `${noun} ${change}: ${shown}`,
          cause: `${noun} ${change}`,
        }),
      ),
    ]),
    ...(['registrar', 'name'] as const).flatMap((subject) =>
      before[subject] === after[subject]
        ? []
        : replaced(subject, subject, before[subject], after[subject]),
    ),
    {
      subject: 'setting',
      change: 'changed',
      value: '',
      text: NOT_COMPARABLE,
      cause: NOT_COMPARABLE,
    },
  ]);
}

type Fact = [subject: Difference['subject'], noun: string, value: string, shown: string];

function factsOf({
  scopes,
  endpoints,
  attributes,
  requested,
  roles,
  settings,
}: EntitySummary): Fact[] {
  const fact = (subject: Fact[0], noun: string, value: string, shown = field(value)): Fact => [
    subject,
    noun,
    value,
    shown,
  ];
  return [
    ...scopes.map(({ value, regexp }) =>
      regexp
        ? fact('scope-pattern', 'regular-expression scope', value)
        : fact('scope', 'scope', value),
    ),
    ...endpoints.flatMap(({ service, binding, location, responseLocation }) =>
      [location, responseLocation ?? []]
        .flat()
        .map((url) => fact('endpoint', describeService(service, binding), url, describeUrl(url))),
    ),
    ...attributes.map(({ name, value }) =>
      fact(
        'attribute',
        'entity attribute',
        `${name} = ${value}`,
        `${field(name)} = ${field(value)}`,
      ),
    ),
    ...requested.map((name) => fact('requested', 'requested attribute', name)),
    ...roles.map((role) => fact('role', 'role', describeRoles([role]))),
    ...settings.map((setting) => fact('setting', 'setting', setting)),
  ];
}
