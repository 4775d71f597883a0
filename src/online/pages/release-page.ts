import {
  NEXT_FOLDER,
  RELEASE_FILE,
  type ReleaseManifest,
  SUMS_FILE,
  TRUST_FOLDER,
} from '../../core/formats/release.js';
import { DISCOVERY_FILE, MDQ_FOLDER } from '../../core/formats/release-layout.js';
import { pageMarkup, type Section } from './document.js';
import { historySections } from './history.js';
import { type Content, digits, fileLink, type Html, html, moment } from './html.js';
import type { PageAggregate, ReleasePageModel } from './model.js';
import {
  aggregatesTable,
  changesSection,
  entitiesSection,
  keysSection,
  migrationsSection,
  refreshAdvice,
  tiles,
} from './sections.js';

const CONSUMERS = [
  ['Shibboleth SP', 'shibboleth-sp.xml'],
  ['Shibboleth IdP', 'shibboleth-idp.xml'],
  ['SimpleSAMLphp', 'simplesamlphp.php'],
  ['pysaml2', 'pysaml2.py'],
  ['mod_auth_mellon', 'mellon.conf'],
] as const;

/** What a release offers beyond one MDQ tree and discovery.json. */
interface Offers extends Pick<ReleaseManifest, 'aggregates' | 'mdqTrees' | 'parallel'> {
  /** The names of the feeds' files. */
  readonly discovery: readonly string[];
}

type Model = ReleasePageModel & { readonly offers?: Offers };

/**
 * The public page of a release, in pieces. The same model gives the same bytes.
 *
 * @example
 * await writeFile(join(folder, 'index.html'), releasePage(model));
 */
export function releasePage(model: Model): Iterable<string> {
  const keysLead = html`Before you trust a key, confirm its fingerprint with the federation by some way other than this
page. The certificates are in ${fileLink(`${TRUST_FOLDER}/bundle.pem`, 'bundle.pem')}, and their fingerprints in
${fileLink(`${TRUST_FOLDER}/fingerprints.txt`, 'fingerprints.txt')}.`;
  return pageMarkup({
    kind: 'Federation metadata',
    publisher: model.publisher,
    subtitle: html`Signed SAML metadata, released on ${moment(model.releasedAt)}.`,
    overview: tiles(model),
    sections: [
      downloadsSection(model),
      keysSection(model, keysLead),
      ...historySections(model.history),
      changesSection(model),
      migrationsSection(model.migrations),
      entitiesSection(model),
    ],
    footer: html`<p>Release <code>${model.id}</code> · ${fileLink(RELEASE_FILE)} · ${fileLink(SUMS_FILE)}</p>
<p>From request ${digits(model.requestHash)}</p>`,
  });
}

function downloadsSection(model: Model): Section {
  const { offers, gzip } = model;
  const download = (path: string): Html =>
    html`<span class="links">${fileLink(path)} ${gzip && html`<small>${fileLink(`${path}.gz`, 'gzip')}</small>`}</span>`;
  const settings = ({ name }: PageAggregate): Html =>
    html`<span class="links">${CONSUMERS.map(([label, ending]) => fileLink(`${TRUST_FOLDER}/${name}.${ending}`, label))}</span>`;
  const underNextKey = {
    label: 'With the next key',
    cell: ({ name }: PageAggregate) => download(`${NEXT_FOLDER}/${name}.xml`),
  };
  const body = aggregatesTable(model, ({ name }) => download(`${name}.xml`), [
    ...(offers?.parallel ? [underNextKey] : []),
    { label: 'Configuration for', cell: settings },
  ]);
  const lead = [
    refreshAdvice(model.cacheDuration),
    offers?.aggregates.map(
      ({ name, validUntil }) =>
        validUntil && html`${name}.xml is valid until ${moment(validUntil)}. `,
    ),
    mdqAdvice(model),
    offers?.parallel &&
      html`Every aggregate${model.mdq && ' and MDQ address'} is also under <code>${NEXT_FOLDER}/</code>, signed with
the next key: move there when you trust that key. `,
    discoveryAdvice(model),
  ];
  return { id: 'aggregates', heading: 'Aggregates', lead, body };
}

function mdqAdvice({ mdq, offers }: Model): Content {
  const trees = offers?.mdqTrees ?? [];
  if (trees.length <= 1 && trees.every(({ path }) => path === MDQ_FOLDER))
    return (
      mdq &&
      html`Each entity is also signed on its own: use this page's folder as the base URL for MDQ. `
    );
  return trees.map(({ aggregate, path }) => {
    const each = html`Each entity of ${aggregate}.xml is also signed on its own`;
    if (path === MDQ_FOLDER) return html`${each}: use this page's folder as the base URL for MDQ. `;
    return path.endsWith(`/${MDQ_FOLDER}`)
      ? html`${each}: use <code>${path.slice(0, -MDQ_FOLDER.length)}</code> in this page's folder as the base URL for MDQ. `
      : html`${each}, in <code>${path}/</code>. `;
  });
}

function discoveryAdvice({ discovery, offers }: Model): Content {
  const links = (offers?.discovery ?? [DISCOVERY_FILE]).map((file, position) => [
    position > 0 && ', ',
    fileLink(file),
  ]);
  return discovery && html`Discovery services can read ${links}.`;
}
