import { createRequire } from 'node:module';
import type { ErrorObject, ValidateFunction } from 'ajv';
import { Refusal, type RefusalCode } from '../base/errors.js';
import { decodeText, nearest } from '../base/text.js';

export type SchemaName =
  | 'configuration'
  | 'signer'
  | 'request'
  | 'response'
  | 'record'
  | 'release'
  | 'journal'
  | 'repairs'
  | 'provenance';

export interface Violation {
  /** Keys and list positions, from the top of the document to what is at fault. */
  readonly path: readonly (string | number)[];
  readonly problem: string;
}

/** Checks a value against one of the schemas in schemas/, which the build has had ajv compile. */
export function violationsOf(schema: SchemaName, value: unknown): Violation[] {
  const validate: ValidateFunction = createRequire(import.meta.url)(`./validators/${schema}.cjs`);
  if (validate(value)) return [];
  const errors = (validate.errors ?? []).filter(({ keyword }) => keyword !== 'if');
  // A misspelt key is also a missing one; the misspelling says more.
  const unknownFirst = errors.toSorted((a, b) => rank(a) - rank(b));
  return unknownFirst.map(explain);
}

function rank({ keyword, instancePath }: ErrorObject): number {
  return instancePath === '/version' ? 0 : keyword === 'additionalProperties' ? 1 : 2;
}

function explain({ instancePath, keyword, params, parentSchema, message }: ErrorObject): Violation {
  const path = instancePath
    .split('/')
    .slice(1)
    .map((step) =>
      /^\d+$/.test(step) ? Number(step) : step.replaceAll('~1', '/').replaceAll('~0', '~'),
    );
  const subject = describePath(path);
  if (keyword === 'additionalProperties') {
    const key = String(params.additionalProperty).slice(0, 80);
    const meant = nearest(key, Object.keys(parentSchema?.properties ?? {}));
    return {
      path: [...path, key],
      problem: `unknown key "${key}" (the nearest valid key is "${meant}")`,
    };
  }
  if (keyword === 'required')
    return { path, problem: `${subject} needs the key "${params.missingProperty}"` };
  if (instancePath === '/version') {
    const known = (params.allowedValues ?? [params.allowedValue]).join(' or ');
    const advice = 'a later version needs a newer fedsign';
    return { path, problem: `version must be ${known}, without quotes; ${advice}` };
  }
  if (keyword === 'enum')
    return { path, problem: `${subject} must be one of ${params.allowedValues.join(', ')}` };
  if (keyword === 'false schema') return { path, problem: `${subject} is not in this version` };
  if (parentSchema?.type === 'string' && parentSchema.title)
    return { path, problem: `${subject} must be ${parentSchema.title}` };
  if (keyword !== 'type') return { path, problem: `${subject} ${message?.replace('NOT', 'not')}` };
  const kinds = [params.type].flat().map((type) => TYPE_NAMES[type] ?? type);
  return { path, problem: `${subject} must be ${kinds.join(' or ')}` };
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  object: 'a set of keys and values',
  array: 'a list',
  string: 'text',
  boolean: 'true or false',
  integer: 'a whole number',
};

function describePath(path: Violation['path']): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
  return steps.join('').slice(1) || 'the file';
}

/** Reads one of our own JSON formats, or refuses it under `code`. */
export function parseJson<T>(
  bytes: Uint8Array,
  schema: SchemaName,
  name: string,
  code: RefusalCode,
): T {
  const refuse = (problem: string): Refusal =>
    new Refusal(
      code,
      `${name} is not a valid ${schema}: ${problem}. Check the path, or copy the file again.`,
    );
  let value: unknown;
  try {
    value = JSON.parse(decodeText(bytes) ?? '');
  } catch {
    throw refuse('it is not JSON, or is cut short');
  }
  const [violation] = violationsOf(schema, value);
  if (violation) throw refuse(violation.problem);
  return value as T;
}

export function toJson(value: unknown): string {
  return `${JSON.stringify(value, undefined, 2)}\n`;
}
