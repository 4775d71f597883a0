import { DAY, lengthOf } from '../../core/base/time.js';
import type {
  Configuration,
  DiscoveryFeed,
  MdqTree,
} from '../../core/formats/configuration-types.js';
import { DISCOVERY_FILE, MDQ_FOLDER, pathClash } from '../../core/formats/release-layout.js';
import type { Violation } from '../../core/formats/schema.js';
import type { SettingsFile } from '../../core/formats/settings-file.js';
import { stripProblem } from '../../core/formats/strip-settings.js';

type OneOrMore<T> = T | readonly T[];

/** What fedsign.yaml says about the documents to publish, as an operator writes it. */
export interface WrittenDocuments extends Pick<Configuration, 'aggregates'> {
  readonly mdq?: OneOrMore<Omit<MdqTree, 'path'> & { readonly path?: string }>;
  readonly discovery?: boolean | OneOrMore<Partial<DiscoveryFeed>>;
  readonly cacheDuration?: string;
}

type File = SettingsFile<WrittenDocuments>;
type Times = Pick<Configuration, 'validity' | 'cacheDuration' | 'profile'>;

/** Checks the aggregates' own settings, and returns the MDQ trees and discovery feeds with their defaults. */
export function readDocumentSettings(
  file: File,
  times: Times,
): Pick<Configuration, 'mdq' | 'mdqTrees' | 'discovery' | 'discoveryFeeds'> {
  const { aggregates, mdq = [], discovery = false } = file.value;
  const mdqTrees = [mdq].flat().map((tree) => ({
    ...tree,
    path: tree.path ?? MDQ_FOLDER,
    certificate: tree.certificate && file.resolve(tree.certificate),
  }));
  const discoveryFeeds = [discovery === true ? {} : discovery || []]
    .flat()
    .map((feed): DiscoveryFeed => ({ format: 'shibboleth', file: DISCOVERY_FILE, ...feed }));
  checkValidities(file, times);
  checkRenewals(file, mdqTrees, times);
  for (const [index, { strip }] of aggregates.entries()) {
    const problem = stripProblem(strip);
    if (problem) throw file.fault(['aggregates', index, 'strip'], `fedsign ${problem}`);
  }
  const clash = pathClash(aggregates, {
    mdq: mdqTrees.map(({ path }) => path),
    discovery: discoveryFeeds.map((feed) => feed.file),
  });
  if (clash) throw file.fault(placeOf(file, clash.kind, clash.position), clash.problem);
  return { mdq: mdqTrees[0], mdqTrees, discovery: discoveryFeeds.length > 0, discoveryFeeds };
}

/** Where an item stands under a key that takes one item or a list. */
export function placeOf(file: File, key: 'mdq' | 'discovery', position: number): Violation['path'] {
  return Array.isArray(file.value[key]) ? [key, position] : [key];
}

function checkValidities(file: File, { validity, cacheDuration, profile }: Times): void {
  const requireCacheWithin = (length: string, path: Violation['path']): void => {
    if (lengthOf(cacheDuration) > 0 && lengthOf(cacheDuration) < lengthOf(length)) return;
    throw file.fault(
      path,
      `cacheDuration (${cacheDuration}) must be above zero and shorter than validity (${length})`,
    );
  };
  requireCacheWithin(validity, [file.value.cacheDuration ? 'cacheDuration' : 'validity']);
  for (const [index, aggregate] of file.value.aggregates.entries()) {
    const own = aggregate.validity ?? validity;
    const path = aggregate.validity ? ['aggregates', index, 'validity'] : ['validity'];
    const length = lengthOf(own);
    if (length > lengthOf(validity))
      throw file.fault(
        path,
        `the validity of ${aggregate.name} (${own}) must be at most the federation's (${validity})`,
      );
    requireCacheWithin(own, path);
    if ([profile, aggregate.profile].includes('edugain') && (length < 5 * DAY || length > 28 * DAY))
      throw file.fault(path, 'the edugain profile needs a validity of 5 to 28 days');
  }
}

function checkRenewals(file: File, trees: readonly MdqTree[], times: Times): void {
  for (const [position, { aggregate, renewBefore }] of trees.entries()) {
    if (renewBefore === undefined) continue;
    const validity =
      file.value.aggregates.find(({ name }) => name === aggregate)?.validity ?? times.validity;
    const length = lengthOf(renewBefore);
    if (length >= lengthOf(times.cacheDuration) && length < lengthOf(validity)) continue;
    throw file.fault(
      [...placeOf(file, 'mdq', position), 'renewBefore'],
      `renewBefore (${renewBefore}) must be at least cacheDuration (${times.cacheDuration}) and shorter than validity (${validity})`,
    );
  }
}
