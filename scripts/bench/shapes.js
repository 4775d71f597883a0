// Feeds of shapes that no real one has: each at two sizes, to show how the cost grows.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MD } from './corpus.js';
import { Federation } from './federation.js';
import { measure } from './measure.js';
import { MAIN } from './tools.js';

const MEGABYTES = [5, 50];
/** Each is a hundredth of its feed, so that the larger feed has larger entities, and no more. */
const ENTITIES = 100;
/** Some 70,000 elements: few enough to be read, and too many to be published. */
const OVERSIZE_BYTES = 2_500_000;
const LEVELS = 20;
const SAML = 'urn:oasis:names:tc:SAML:2.0';

/** As many of `part(0)`, `part(1)` and so on as make up `bytes`. */
function filling(bytes, part) {
  let text = '';
  for (let index = 0; text.length < bytes; index++) text += part(index);
  return text;
}

function sp(number, { extension, service = '' }) {
  const host = `https://sp${number}.example.net`;
  return `<EntityDescriptor xmlns="${MD}" entityID="${host}/sp"><Extensions>
<RegistrationInfo xmlns="urn:oasis:names:tc:SAML:metadata:rpi" registrationAuthority="https://upstream.example.net"/>${extension ?? ''}</Extensions>
<SPSSODescriptor protocolSupportEnumeration="${SAML}:protocol">
<AssertionConsumerService Binding="${SAML}:bindings:HTTP-POST" Location="${host}/acs" index="1"/>${service}</SPSSODescriptor></EntityDescriptor>\n`;
}

function attribute(values) {
  return `<EntityAttributes xmlns="urn:oasis:names:tc:SAML:metadata:attribute"><Attribute xmlns="${SAML}:assertion" Name="urn:example:a" NameFormat="${SAML}:attrname-format:uri">${values}</Attribute></EntityAttributes>`;
}

/** What one entity of about `bytes` holds. All of it differs from one `edition` to the next. */
const SHAPES = {
  wide: (bytes, edition) => ({
    extension: `<list xmlns="urn:example:unknown">${filling(bytes, (index) => `<item number="${index}">edition ${edition}</item>`)}</list>`,
  }),
  deep: (bytes, edition) => ({
    extension: `<Private xmlns="https://spid.gov.it/saml-extensions">${filling(bytes, (index) => `${'<LevelOfTheTree>'.repeat(LEVELS)}${edition}.${index}${'</LevelOfTheTree>'.repeat(LEVELS)}`)}</Private>`,
  }),
  repetitive: (bytes, edition) => ({
    service: `<AttributeConsumingService index="1"><ServiceName xml:lang="en">Service</ServiceName>${filling(bytes, (index) => `<RequestedAttribute Name="urn:oid:1.3.6.1.4.1.32473.${edition}.${index}" NameFormat="${SAML}:attrname-format:uri"/>`)}</AttributeConsumingService>`,
  }),
  text: (bytes, edition) => ({
    extension: attribute(`<AttributeValue>${String(edition).repeat(bytes)}</AttributeValue>`),
  }),
};

/** A first run, and then a run in which every entity has changed. */
function shapeRow(shape, editionOf) {
  return (bench, name) => () => {
    for (const megabytes of MEGABYTES) {
      const entities = (edition) => editionOf(megabytes * 1e6, edition);
      const federation = new Federation(bench, `${name}-${megabytes}`, { feed: true, count: 1 });
      const add = (run, sample) => {
        const title = (size) => `${run} \`run\`, ${shape}, ${size} MB`;
        const against = megabytes === MEGABYTES[0] ? undefined : title(MEGABYTES[0]);
        bench.results.add(title(megabytes), sample, against);
      };
      add('First', federation.signFeed(entities(1)).runFirst());
      add('Changed', federation.signFeed(entities(2)).fedsign('run'));
      rmSync(federation.folder, { recursive: true });
    }
  };
}

/** `check` of a file that it has to refuse, and so ends with exit code 1. */
function refusedRow(title, content) {
  return ({ work, results }, name) => {
    const file = join(work, `${name}.xml`);
    writeFileSync(file, `<EntitiesDescriptor xmlns="${MD}">${content()}</EntitiesDescriptor>`);
    const check = [process.execPath, MAIN, 'check', file];
    return () => results.add(title, measure(work, 'sh', '-c', '"$@"; [ $? = 1 ]', 'sh', ...check));
  };
}

export const SHAPE_ROWS = {
  ...Object.fromEntries(
    Object.entries(SHAPES).map(([shape, partsOf]) => [
      shape,
      shapeRow(shape, (bytes, edition) => {
        const parts = partsOf(bytes / ENTITIES, edition);
        return Array.from({ length: ENTITIES }, (_, number) => sp(number, parts));
      }),
    ]),
  ),
  oversize: shapeRow('oversize imports', (bytes, edition) => {
    const requests = filling(
      OVERSIZE_BYTES,
      (index) => `<RequestedAttribute Name="${edition}.${index}"/>`,
    );
    const service = `<AttributeConsumingService index="1"><ServiceName xml:lang="en">Service</ServiceName>${requests}</AttributeConsumingService>`;
    const count = Math.floor(bytes / OVERSIZE_BYTES);
    return [
      sp(count, {}),
      ...Array.from({ length: count }, (_, number) => sp(number, { service })),
    ];
  }),
  'skipped-text': refusedRow('`check` of an entity with a text of 63 MiB', () =>
    sp(0, SHAPES.text(63 * 2 ** 20, 1)),
  ),
  'too-many': refusedRow('`check` of 500,001 entities', () =>
    Array.from({ length: 500_001 }, (_, at) => `<EntityDescriptor entityID="urn:e:${at}"/>\n`).join(
      '',
    ),
  ),
};
