// The entities that the benchmark works on, and the forms in which it hands them to each tool.
import { closeSync, openSync, readdirSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';

export const MD = 'urn:oasis:names:tc:SAML:2.0:metadata';
const MDRPI = 'urn:oasis:names:tc:SAML:metadata:rpi';
const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#';
const CERTIFICATE = /(?<=X509Certificate>)[^<]{200,}/g;
const ENDPOINT =
  /<[\w:]*(?:SingleSignOn|AssertionConsumer|Attribute)Service\s[^>]*?Location="[^"?#]*/;
const TEMPLATE = `<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><SignedInfo><CanonicalizationMethod Algorithm="${EXCLUSIVE}"/>
<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/><Reference URI="#all"><Transforms>
<Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/><Transform Algorithm="${EXCLUSIVE}"/></Transforms>
<DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue/></Reference></SignedInfo><SignatureValue/></Signature>`;

export function readEntities(folder) {
  const names = readdirSync(folder)
    .filter((name) => name.endsWith('.xml'))
    .sort();
  return names.map((name) =>
    readFileSync(join(folder, name), 'utf8').replace(/^\ufeff?<\?xml.*?\?>\s*/, ''),
  );
}

/**
 * Another entity like this one. Its certificates differ in their last bytes, so that no cache has
 * seen them.
 */
function copyOf(xml, number) {
  if (number === 0) return xml;
  return xml.replace(/(\sentityID="[^"]*)/, `$1/copy-${number}`).replace(CERTIFICATE, (base64) => {
    const der = Buffer.from(base64.replaceAll('&#13;', ''), 'base64');
    der.writeUInt32BE(number, der.length - 4);
    return der.toString('base64').replace(/.{64}/g, '$&\n');
  });
}

export function* multiplied(entities, count) {
  for (let index = 0; index < count; index++)
    yield copyOf(entities[index % entities.length], Math.floor(index / entities.length));
}

/**
 * An entity as it is after `hours` hours. Each hour another entity in a hundred moves an endpoint,
 * which is a change that no repair undoes and that the signer has to compare.
 */
export function afterHours(xml, index, hours) {
  const changes = Math.floor((hours + 99 - (index % 100)) / 100);
  return changes === 0 ? xml : xml.replace(ENDPOINT, `$&/moved-${changes}`);
}

export function changesInHour(index, hour) {
  return index % 100 === (hour - 1) % 100;
}

/**
 * The entities as they are, in one file with a template for xmlsec1. `hoist` moves their namespaces
 * to the root.
 */
export function writeAggregate(path, entities, hoist = false) {
  const file = openSync(path, 'w');
  let declarations;
  for (const xml of entities) {
    const [tag] = /<[\w:]*EntityDescriptor[^>]*>/.exec(xml);
    if (!declarations) {
      declarations = new Set([
        ` xmlns:md="${MD}"`,
        ...((hoist && tag.match(/\sxmlns:(?!md=)\w+="[^"]*"/g)) || []),
      ]);
      const validUntil = new Date(Date.now() + 20 * 86_400_000).toISOString();
      const created = `<md:Extensions><PublicationInfo xmlns="${MDRPI}" publisher="https://upstream.example.net" creationInstant="${new Date().toISOString()}"/></md:Extensions>`;
      writeSync(
        file,
        `<md:EntitiesDescriptor${[...declarations].join('')} ID="all" validUntil="${validUntil}">${TEMPLATE}${created}\n`,
      );
    }
    writeSync(
      file,
      xml.replace(tag, () =>
        tag.replace(/\sxmlns:\w+="[^"]*"/g, (one) => (hoist && declarations.has(one) ? '' : one)),
      ),
    );
  }
  writeSync(file, '</md:EntitiesDescriptor>\n');
  closeSync(file);
  return path;
}
