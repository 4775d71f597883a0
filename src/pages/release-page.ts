import { RELEASE_FILE, SUMS_FILE, TRUST_FOLDER } from '../formats/release.js';
import { changesSection } from './changes.js';
import { historySections } from './chart.js';
import { pageMarkup, type Section } from './document.js';
import { entitiesSection } from './entities.js';
import { digits, fileLink, type Html, html, moment } from './html.js';
import { keysSection } from './keys.js';
import { migrationsSection } from './migrations.js';
import type { PageAggregate, ReleasePageModel } from './model.js';
import { aggregatesTable, refreshAdvice, tiles } from './overview.js';

const CONSUMERS = [
  ['Shibboleth SP', 'shibboleth-sp.xml'],
  ['Shibboleth IdP', 'shibboleth-idp.xml'],
  ['SimpleSAMLphp', 'simplesamlphp.php'],
  ['pysaml2', 'pysaml2.py'],
] as const;

/**
 * The public page of a release, in pieces. The same model gives the same bytes.
 *
 * @example
 * await writeFile(join(folder, 'index.html'), releasePage(model));
 */
export function releasePage(model: ReleasePageModel): Iterable<string> {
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
      migrationsSection(model),
      entitiesSection(model),
    ],
    footer: html`<p>Release <code>${model.id}</code> · ${fileLink(RELEASE_FILE)} · ${fileLink(SUMS_FILE)}</p>
<p>From request ${digits(model.requestHash)}</p>`,
  });
}

function downloadsSection(model: ReleasePageModel): Section {
  const files = ({ name }: PageAggregate): Html =>
    html`<span class="links">${fileLink(`${name}.xml`)} ${model.gzip && html`<small>${fileLink(`${name}.xml.gz`, 'gzip')}</small>`}</span>`;
  const settings = ({ name }: PageAggregate): Html =>
    html`<span class="links">${CONSUMERS.map(([label, ending]) => fileLink(`${TRUST_FOLDER}/${name}.${ending}`, label))}</span>`;
  const lead = [
    refreshAdvice(model),
    model.mdq &&
      html`Each entity is also signed on its own: use this page's folder as the base URL for MDQ. `,
    model.discovery && html`Discovery services can read ${fileLink('discovery.json')}.`,
  ];
  const body = aggregatesTable(model, files, [{ label: 'Configuration for', cell: settings }]);
  return { id: 'aggregates', heading: 'Aggregates', lead, body };
}
