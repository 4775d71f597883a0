import { hashOfFiles } from '../../core/base/code-hash.js';
import { sha256 } from '../../core/base/hash.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import { repairSettingsOf } from '../../core/repairs/repair-settings.js';
import { findSchema, NORMATIVE_SCHEMAS, schemaFolders } from '../xml-schema/schema-files.js';
import type { BuildSetup } from './check-setup.js';
import { ruleContextOf } from './configured.js';

/**
 * The settings that checking an entity does not read itself. Every other one is part of the key, so a setting
 * that is added later can at worst cost a full check.
 */
const NOT_READ_BY_CHECKS = [
  'file',
  'folder',
  'releases',
  'cache',
  'certificate',
  'nextCertificate',
  'rollover',
  'compromisedKeys',
  'module',
  'waivers',
  'maxRemoved',
  'keepReleases',
  'sources',
] as const satisfies readonly (keyof Configuration)[];
const NOT_READ_OF_A_SOURCE = [
  'path',
  'url',
  'timeout',
  'retries',
  'trust',
  'ca',
  'crl',
  'endorsement',
] as const satisfies readonly (keyof Source)[];

/** For each source, a hash of the settings and XML schemas that bear on its entities' outcomes. */
export function settingsHashes(
  { configuration, compromised, env }: BuildSetup,
  moduleKey: string | undefined,
): string[] {
  const { sources } = configuration;
  const folders = schemaFolders(env);
  const schemas = Object.keys(NORMATIVE_SCHEMAS).flatMap((name) => findSchema(name, folders) ?? []);
  const common = [
    without(configuration, NOT_READ_BY_CHECKS),
    sources.length > 1,
    sha256([...compromised].join()),
    moduleKey,
    hashOfFiles(schemas),
  ];
  return sources.map((source) => {
    // A waiver counts only through these, so that most waivers cost no new check.
    const derived = [
      repairSettingsOf(configuration, source),
      ruleContextOf(configuration, source, { now: new Date(0) }),
    ];
    return sha256(JSON.stringify([common, without(source, NOT_READ_OF_A_SOURCE), derived]));
  });
}

function without(settings: object, names: readonly string[]): unknown[] {
  return Object.entries(settings).filter(([name]) => !names.includes(name));
}
