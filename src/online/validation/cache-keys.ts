import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { hashOfFiles } from '../../core/base/code-hash.js';
import { sha256 } from '../../core/base/hash.js';
import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import { repairSettingsOf } from '../../core/repairs/repair-settings.js';
import { findSchema, NORMATIVE_SCHEMAS, schemaFolders } from '../xml-schema/schema-files.js';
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

const PACKAGE = fileURLToPath(new URL('../../..', import.meta.url));
/** Taken when this file is loaded, so that it stands for the code that runs even after an upgrade. */
const CODE_HASH = hashOfFiles([...ownFiles(), ...dependencyManifests()]);

/** A hash of fedsign's code, the versions of Node and of its libraries, and the XML schemas. */
export function installationHash(env: NodeJS.ProcessEnv): string {
  const folders = schemaFolders(env);
  const schemas = Object.keys(NORMATIVE_SCHEMAS).flatMap((name) => findSchema(name, folders) ?? []);
  return sha256(JSON.stringify([CODE_HASH, process.versions, hashOfFiles(schemas)]));
}

/** For each source, a hash of the settings that bear on its entities' outcomes. */
export function settingsHashes(
  configuration: Configuration,
  compromised: CompromisedKeys,
  moduleKey: string | undefined,
): string[] {
  const { sources } = configuration;
  const common = [
    without(configuration, NOT_READ_BY_CHECKS),
    sources.length > 1,
    sha256([...compromised].join()),
    moduleKey,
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

function ownFiles(): string[] {
  const filesIn = (folder: string): string[] =>
    readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      if (entry.isDirectory()) return filesIn(join(folder, entry.name));
      return /\.(?:c?js|json|xsd)$/.test(entry.name) ? join(folder, entry.name) : [];
    });
  return [...filesIn(join(PACKAGE, 'dist')), ...filesIn(join(PACKAGE, 'schemas'))].sort();
}

/** A package need not export its package.json, so every place where Node would look is tried. */
function dependencyManifests(): string[] {
  const { dependencies } = JSON.parse(readFileSync(join(PACKAGE, 'package.json'), 'utf8'));
  const { resolve } = createRequire(import.meta.url);
  return Object.keys(dependencies).flatMap(
    (name) =>
      resolve
        .paths(name)
        ?.map((folder) => join(folder, name, 'package.json'))
        .find((path) => existsSync(path)) ?? [],
  );
}
