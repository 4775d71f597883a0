import { join } from 'node:path';
import { nearest } from '../../core/base/text.js';
import { formatTime, parseTimeOrDate } from '../../core/base/time.js';
import type { Configuration, Selection, Source } from '../../core/formats/configuration-types.js';
import type { Violation } from '../../core/formats/schema.js';
import { SettingsFile } from '../../core/formats/settings-file.js';
import { readSource, type WrittenSource } from '../../core/formats/source-settings.js';
import { placeOf, readDocumentSettings, type WrittenDocuments } from './document-settings.js';

type Required = 'publisher' | 'certificate' | 'aggregates';
type Written = Pick<Configuration, Required> &
  Partial<Omit<Configuration, 'mdq' | 'discovery' | 'sources'>> &
  WrittenDocuments & { readonly sources: readonly WrittenSource[] };
type File = SettingsFile<Written>;

const DEFAULTS = {
  releases: 'aggregates',
  validity: 'P14D',
  cacheDuration: 'PT6H',
  gzip: false,
  profile: 'default',
  rules: {},
  waivers: [],
  extensions: [],
  edits: [],
  cache: 'cache',
  maxRemoved: '5%',
} as const;

/** Reads fedsign.yaml. */
export function readConfiguration(path: string): Configuration {
  const file: File = new SettingsFile(path, 'configuration');
  const { mdq: _, ...written } = { ...DEFAULTS, ...file.value };
  checkNames(file);
  checkRepublishing(file);
  const { rollover, compromisedKeys, module } = written;
  const located = <T extends { certificate?: string }>(holder: T): T => ({
    ...holder,
    certificate: holder.certificate && file.resolve(holder.certificate),
  });
  return {
    ...located(written),
    file: path,
    folder: file.folder,
    signer: written.signer && { ...written.signer, timeout: written.signer.timeout ?? 'PT30M' },
    releases: file.resolve(written.releases),
    cache: file.resolve(written.cache),
    url: (written.url ?? written.publisher).replace(/\/?$/, '/'),
    sources: written.sources.map((source, index) => readSource(file, source, index)),
    aggregates: written.aggregates.map(located),
    rollover: rollover && {
      ...located(rollover),
      flagDay: timeAt(file, ['rollover', 'flagDay'], rollover.flagDay),
    },
    waivers: written.waivers.map((waiver, index) => ({
      ...waiver,
      expires: timeAt(file, ['waivers', index, 'expires'], waiver.expires),
    })),
    ...readDocumentSettings(file, written),
    compromisedKeys: compromisedKeys && file.resolveAll(compromisedKeys),
    nextCertificate: written.nextCertificate && file.resolve(written.nextCertificate),
    module: module && file.resolve(module),
  };
}

/** Where the last verified copy of a downloaded source is kept. */
export function heldCopyOf(configuration: Configuration, source: Source): string {
  return join(configuration.cache, `${source.name}.xml`);
}

/** Every signing certificate that the configuration names, whatever the date. */
export function certificatePathsOf({
  certificate,
  rollover,
  mdqTrees,
  aggregates,
}: Configuration): string[] {
  return [{ certificate }, rollover, ...mdqTrees, ...aggregates].flatMap(
    (holder) => holder?.certificate ?? [],
  );
}

function checkNames(file: File): void {
  const { sources, aggregates, edits = [] } = file.value;
  for (const [key, list] of Object.entries({ sources, aggregates })) {
    // Names become file names, and removable media ignore case.
    const names = list.map(({ name }) => name.toLowerCase());
    const repeated = names.findIndex((name, index) => names.indexOf(name) !== index);
    if (repeated >= 0)
      throw file.fault([key, repeated, 'name'], `two ${key} are named "${list[repeated]?.name}"`);
  }
  const requireAmong = (
    list: readonly { name: string }[],
    kind: string,
    name: string,
    path: Violation['path'],
  ): void => {
    const names = list.map((item) => item.name);
    if (!names.includes(name))
      throw file.fault(
        path,
        `there is no ${kind} "${name}" (the nearest is "${nearest(name, names)}")`,
      );
  };
  for (const [key, list] of Object.entries<readonly Selection[]>({ sources, aggregates, edits })) {
    list.forEach((selection, index) => {
      for (const side of ['select', 'exclude'] as const) {
        const named = [selection[side] ?? []].flat().flatMap((selector) => selector.sources ?? []);
        for (const name of named) requireAmong(sources, 'source', name, [key, index, side]);
      }
    });
  }
  for (const key of ['mdq', 'discovery'] as const) {
    [file.value[key] ?? []].flat().forEach((item, position) => {
      if (typeof item === 'boolean' || item.aggregate === undefined) return;
      const path = [...placeOf(file, key, position), 'aggregate'];
      requireAmong(aggregates, 'aggregate', item.aggregate, path);
    });
  }
}

/** The signer demands the feed's entities, all of them and as they are, in every aggregate. */
function checkRepublishing(file: File): void {
  const { sources, aggregates, edits = [], module } = file.value;
  const source = sources.find(({ kind }) => kind === 'republish');
  if (!source) return;
  const refuse = (path: Violation['path'], what: string): never => {
    const problem = `the source "${source.name}" is republished as it is, so there can be no ${what}`;
    throw file.fault(path, problem);
  };
  if (sources.length > 1) refuse(['sources'], 'other source');
  if (edits.length > 0) refuse(['edits'], 'edits');
  if (module) refuse(['module'], 'module');
  for (const [index, aggregate] of aggregates.entries())
    for (const key of ['select', 'exclude', 'strip'] as const)
      if (aggregate[key]) refuse(['aggregates', index, key], key);
}

function timeAt(file: File, path: Violation['path'], text: string): string {
  const time = parseTimeOrDate(text);
  if (!time) throw file.fault(path, `${text} is no date in the calendar`);
  return formatTime(time);
}
