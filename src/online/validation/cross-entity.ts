import { sha1 } from '../../core/base/hash.js';
import { counted, shortened } from '../../core/base/text.js';
import type { Role } from '../../core/entities/entity.js';
import { CONSUMER_LIMITS } from '../../core/rules/consumer-limits.js';
import { type Observation, quoted, type RuleDescription } from '../../core/rules/rule.js';

/** What the checks across entities need to know of each. */
export interface EntityClaims {
  readonly entityID: string;
  readonly line: number;
  readonly registrar?: string;
  readonly name?: string;
  readonly roles: readonly Role[];
  /** Fingerprints. */
  readonly keys: readonly string[];
  readonly scopes: readonly string[];
  /** Absent if it takes nothing. */
  readonly share?: Share;
}

/** What an entity takes of the limits that consumers set on a whole document. */
export interface Share {
  readonly imported: boolean;
  readonly references: number;
  readonly dictionary: number;
}

/** Two entities clash when they make the same claim and are on different sides. */
interface Clash extends RuleDescription {
  claims(entity: EntityClaims): readonly string[];
  side(entity: EntityClaims): string | undefined;
  message(claim: string, other: EntityClaims): string;
}

const MOST_PER_ENTITY = 20;
/** To normalise a text can take time by the square of its length. */
const LONGEST_NAME = 1000;

function registered({ entityID, registrar }: EntityClaims): string {
  return `${shortened(entityID)}, registered by ${shortened(registrar ?? '')}`;
}

const CLASHES: readonly Clash[] = [
  {
    name: 'entity-id-sha1',
    level: 'E',
    basis: 'SAML bindings 3.6.4; SAML profile for MDQ',
    summary: 'No two entityIDs have the same SHA-1, by which artifacts and MDQ name an entity.',
    claims: ({ entityID }) => [sha1(entityID)],
    side: ({ entityID }) => entityID,
    message: (_, other) =>
      `The entityID has the same SHA-1 as ${shortened(other.entityID)}. Change one of them.`,
  },
  {
    name: 'key-shared',
    level: 'W',
    basis: 'Federation practice',
    summary: 'A key is not used by entities of different registrars.',
    claims: ({ keys }) => keys,
    side: ({ registrar }) => registrar,
    message: (key, other) =>
      `The key ${key} is also used by ${registered(other)}. Unless one party runs both, make a new key.`,
  },
  {
    name: 'scope-shared',
    level: 'W',
    basis: 'Federation practice',
    summary: 'IdPs of different registrars do not claim the same scope.',
    claims: ({ roles, scopes }) =>
      roles.includes('idp') ? scopes.map((scope) => scope.toLowerCase()) : [],
    side: ({ registrar }) => registrar,
    message: (scope, other) =>
      `The scope ${quoted(scope)} is also claimed by ${registered(other)}. Confirm that the domain's owner allows both.`,
  },
  {
    name: 'display-name-shared',
    level: 'W',
    basis: 'Federation practice',
    summary: 'No two IdPs have the same display name.',
    claims: ({ roles, name }) =>
      name && roles.includes('idp')
        ? [shortened(name.trim().replace(/\s+/g, ' '), LONGEST_NAME).normalize().toLowerCase()]
        : [],
    side: ({ entityID }) => entityID,
    message: (_, other) =>
      `The IdP ${shortened(other.entityID)} is also shown as ${quoted(other.name ?? '')}. Choose a name by which users can tell them apart.`,
  },
];

const AGGREGATE_LIMITS: RuleDescription = {
  name: 'aggregate-limits',
  level: 'E',
  basis: 'JDK 25; libxml2',
  summary:
    'All entities together have at most 99,000 references such as `&amp;`, and 5 million characters of unusual names. Ours count first; the imports that do not fit are the heaviest of the heaviest registrar.',
};

/** What is left over is for the aggregate's own heading, and for the names that every entity has. */
const BUDGETS = [
  {
    of: 'references',
    room: CONSUMER_LIMITS.references - 1000,
    what: 'references such as &amp;',
    consumer: 'Java',
  },
  {
    of: 'dictionary',
    room: CONSUMER_LIMITS.dictionary / 2,
    what: 'characters of unusual names',
    consumer: 'libxml2',
  },
] as const;

export const CROSS_ENTITY_RULES: readonly RuleDescription[] = [...CLASHES, AGGREGATE_LIMITS];

/** Reports each clash on every entity that has a part in it, in linear time. */
export function checkAcrossEntities<T extends EntityClaims>(
  entities: readonly T[],
): (Observation & { entity: T })[] {
  return [
    ...CLASHES.flatMap((rule) => clashes(rule, entities)),
    ...BUDGETS.flatMap((budget) => beyondBudget(budget, entities)),
  ];
}

/**
 * Our own entities are served first. Then the registrars are served evenly, each with its lightest
 * entities first, so that whoever takes the most is the one to lose.
 */
function beyondBudget<T extends EntityClaims>(
  { of, room, what, consumer }: (typeof BUDGETS)[number],
  entities: readonly T[],
): (Observation & { entity: T })[] {
  const weightOf = ({ share }: T): number => share?.[of] ?? 0;
  const taken = new Map<string | undefined, number>();
  const queue = entities
    .filter((entity) => weightOf(entity) > 0)
    .sort((a, b) => weightOf(a) - weightOf(b))
    .map((entity) => {
      if (!entity.share?.imported) return { entity, turn: 0 };
      const turn = (taken.get(entity.registrar) ?? 0) + weightOf(entity);
      taken.set(entity.registrar, turn);
      return { entity, turn };
    })
    .sort((a, b) => a.turn - b.turn);
  const found: (Observation & { entity: T })[] = [];
  let left: number = room;
  for (const { entity } of queue) {
    if (weightOf(entity) <= left) left -= weightOf(entity);
    else {
      const message = `The entity has ${counted(weightOf(entity), what, what)}. With those of the other entities, that is more than the ${counted(room, what, what)} that we publish, lest ${consumer} refuse the whole aggregate. Remove some.`;
      found.push({ rule: AGGREGATE_LIMITS.name, line: entity.line, message, entity });
    }
  }
  return found;
}

function clashes<T extends EntityClaims>(
  rule: Clash,
  entities: readonly T[],
): (Observation & { entity: T })[] {
  const claimants = entities.filter((entity) => rule.side(entity) !== undefined);
  const claims = claimants.map((entity) => rule.claims(entity));
  const first = new Map<string, T>();
  // Of two claimants on different sides, at least one opposes any third.
  const opposing = new Map<string, T>();
  claimants.forEach((entity, index) => {
    for (const claim of claims[index] ?? []) {
      const holder = first.get(claim);
      if (!holder) first.set(claim, entity);
      else if (rule.side(holder) !== rule.side(entity) && !opposing.has(claim))
        opposing.set(claim, entity);
    }
  });
  const found: (Observation & { entity: T })[] = [];
  claimants.forEach((entity, index) => {
    const contested = claims[index]?.filter((claim) => opposing.has(claim));
    if (!contested?.length) return;
    for (const claim of [...new Set(contested)].slice(0, MOST_PER_ENTITY)) {
      const holder = first.get(claim) as T;
      const other = rule.side(holder) === rule.side(entity) ? (opposing.get(claim) as T) : holder;
      found.push({
        rule: rule.name,
        line: entity.line,
        message: rule.message(claim, other),
        entity,
      });
    }
  });
  return found;
}
