import { DAY, lengthOf, MINUTE, SECOND } from '../../core/base/time.js';
import { NEXT_FOLDER } from '../../core/formats/release.js';
import { isWebAddress } from '../signing-plan/consumer-warnings.js';

/** What a member needs to know to consume one aggregate. */
export interface Offer {
  readonly name: string;
  /** The folder that holds the current release, ending in a slash. */
  readonly base: string;
  /** It is the copy under next/, in a parallel rollover. */
  readonly next: boolean;
  /** Names in trust/, one for each key. There are two during a rollover. */
  readonly certificates: readonly string[];
  readonly validity: number;
  readonly cacheDuration: string;
}

interface Terms extends Pick<Offer, 'certificates'> {
  readonly url: string;
  /** A name for the member's own copy, which no other federation's will have. */
  readonly label: string;
  /** Twice our validity, so that we can lengthen it without every member changing a file. */
  readonly mostDays: number;
  readonly refreshSeconds: number;
  /** What the member must know about the address. */
  readonly notes: readonly string[];
}

/** A name that can never resolve (RFC 2606), for a federation that has not said where it publishes. */
const UNKNOWN_BASE = 'https://federation.invalid/';
/** The IdP's default minRefreshDelay. It does not start if maxRefreshDelay is below that. */
const LEAST_IDP_DELAY = (5 * MINUTE) / SECOND;

/** Configuration to paste, by the ending of its file's name. */
export function consumerSettings(offer: Offer): Record<string, string> {
  const terms = termsOf(offer);
  const variant = offer.next ? '.next' : '';
  return {
    [`shibboleth-sp${variant}.xml`]: shibbolethSp(terms),
    [`shibboleth-idp${variant}.xml`]: shibbolethIdp(terms),
    [`simplesamlphp${variant}.php`]: simpleSamlPhp(terms),
    [`pysaml2${variant}.py`]: pysaml2(terms),
    [`mellon${variant}.conf`]: mellon(terms),
  };
}

function termsOf({ name, base, next, certificates, validity, cacheDuration }: Offer): Terms {
  const known = isWebAddress(base);
  const notes = [
    'After "?member=" in the address, add a short name for your organisation, so that the federation can',
    'tell you if you stop fetching.',
  ];
  if (!known)
    notes.push(`Ask the federation for its address, and put that in place of ${UNKNOWN_BASE}.`);
  if (next) {
    notes.push(
      'This takes the place of your present configuration, and you may move to it at any time. It trusts only',
      `the next key. After Flag Day, take "${NEXT_FOLDER}/" out of the address, since that folder will be withdrawn.`,
    );
  }
  // A URL may hold a user and a password, which have no place in a file's name.
  const site = known && URL.canParse(base) ? new URL(base).host : base;
  return {
    url: `${known ? base : UNKNOWN_BASE}${next ? `${NEXT_FOLDER}/` : ''}${name}.xml?member=`,
    label: `${site}-${name}`.replace(/[^\w.]+/g, '-'),
    certificates,
    mostDays: Math.ceil((2 * validity) / DAY),
    refreshSeconds: Math.ceil(lengthOf(cacheDuration) / SECOND),
    notes,
  };
}

/** The lines that every snippet starts with. */
function introduction({ notes }: Terms, purpose: string, folder: string): string[] {
  return [
    purpose,
    'Confirm the fingerprints in fingerprints.txt out of band, then save the certificates named here',
    `${folder}.`,
    ...notes,
  ];
}

function commented(marker: string, lines: readonly string[]): string {
  return lines.map((line) => `${marker} ${line}`).join('\n');
}

function xmlComment(lines: readonly string[]): string {
  return `<!-- ${lines.join('\n     ')} -->`;
}

function inXml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A string literal in PHP or Python. */
function literal(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

function shellUrl({ url }: Terms): string {
  return `'${url.replaceAll("'", '%27')}'`;
}

/** `fedsign refresh` verifies under any of the keys, and keeps a file for the software to read. */
function refreshLine(terms: Terms, folder: string): string {
  const trust = terms.certificates.map((file) => `--trust ${folder}/${file}`).join(' ');
  return `fedsign refresh ${shellUrl(terms)} ${trust} --max-validity P${terms.mostDays}D --out ${folder}/${terms.label}.xml`;
}

/** Given one file with two certificates, Shibboleth SP trusts only the first, so each has its own resolver. */
function shibbolethSp(terms: Terms): string {
  const { url, label, certificates, mostDays, refreshSeconds } = terms;
  const resolvers = certificates.map(
    (file) => `      <CredentialResolver type="File" certificate="${file}"/>`,
  );
  return `${xmlComment(introduction(terms, 'For shibboleth2.xml, inside ApplicationDefaults.', 'beside that file'))}
<MetadataProvider type="XML" validate="true" url="${inXml(url)}"
    backingFilePath="${label}.xml" maxRefreshDelay="${refreshSeconds}">
  <MetadataFilter type="RequireValidUntil" maxValidityInterval="${(mostDays * DAY) / SECOND}"/>
  <MetadataFilter type="Signature">
    <CredentialResolver type="Chaining">
${resolvers.join('\n')}
    </CredentialResolver>
  </MetadataFilter>
</MetadataProvider>
`;
}

function shibbolethIdp(terms: Terms): string {
  const { url, label, mostDays, refreshSeconds } = terms;
  return `${xmlComment(introduction(terms, 'For conf/metadata-providers.xml.', 'in credentials/'))}
<MetadataProvider id="${label}" xsi:type="FileBackedHTTPMetadataProvider" metadataURL="${inXml(url)}"
    backingFile="%{idp.home}/metadata/${label}.xml" maxRefreshDelay="PT${Math.max(refreshSeconds, LEAST_IDP_DELAY)}S">
${idpSignatureFilter(terms)}
  <MetadataFilter xsi:type="RequiredValidUntil" maxValidityInterval="P${mostDays}D"/>
</MetadataProvider>
`;
}

/** certificateFile takes one key, and a trust engine takes several. */
function idpSignatureFilter({ label, certificates }: Terms): string {
  const start = '  <MetadataFilter xsi:type="SignatureValidation" requireSignedRoot="true"';
  const paths = certificates.map((file) => `%{idp.home}/credentials/${file}`);
  if (paths.length === 1) return `${start}\n      certificateFile="${paths[0]}"/>`;
  const credentials = paths.map(
    (
      path,
      index,
    ) => `      <security:Credential id="key-${index + 1}-${label}" xsi:type="security:X509ResourceBacked">
        <security:Certificate>${path}</security:Certificate>
      </security:Credential>`,
  );
  return `${start}>
    <security:TrustEngine xmlns:security="urn:mace:shibboleth:2.0:security" id="keys-${label}"
        xsi:type="security:StaticExplicitKeySignature">
${credentials.join('\n')}
    </security:TrustEngine>
  </MetadataFilter>`;
}

/** No conditionalGET: metarefresh notes the ETag of a feed that it refused, and would then not fetch it under a new key. */
function simpleSamlPhp(terms: Terms): string {
  const { url, label, certificates, mostDays } = terms;
  const folder = literal(`/${label}/`);
  const purpose = 'For SimpleSAMLphp, in three parts. It has no effect without all of them.';
  const arrayFirst = 'if (!is_array($config ?? null)) $config = [];';
  return `<?php
${commented('//', introduction(terms, purpose, 'in the folder that config.php names as certdir'))}
// Each part goes at the end of a file in the folder of config.php. If there is no such file, begin one with <?php.
// Run this now, and then every hour, as the web server's user, who must be able to write to config.php's datadir.
// The path is Debian's:
//   php /usr/share/simplesamlphp/modules/cron/bin/cron.php -t hourly

// Part 1: config.php.
$config['module.enable']['cron'] = true;
$config['module.enable']['metarefresh'] = true;
$config['metadata.sources'][] = ['type' => 'flatfile', 'directory' => ($config['datadir'] ?? 'data') . ${folder}];

// Part 2: config-metarefresh.php, which SimpleSAMLphp 2 calls module_metarefresh.php.
// Do not use validateFingerprint: a new certificate around the same key would break it.
${arrayFirst}
$config['sets'][${literal(label)}] = [
    'cron' => ['hourly'],
    'sources' => [[
        'src' => ${literal(url)},
        'certificates' => [${certificates.map(literal).join(', ')}],
    ]],
    'expireAfter' => ${(mostDays * DAY) / SECOND},
    'outputDir' => (\\SimpleSAML\\Configuration::getInstance()->toArray()['datadir'] ?? 'data') . ${folder},
    'outputFormat' => 'flatfile',
];

// Part 3: module_cron.php.
${arrayFirst}
$config['allowed_tags'][] = 'hourly';
// Without a key, anyone could start the job from the web.
$config['key'] = $config['key'] ?? bin2hex(random_bytes(16));
`;
}

function pysaml2(terms: Terms): string {
  const { url, label, certificates } = terms;
  const folder = '/etc/pysaml2';
  const purpose = 'The "metadata" member of a pysaml2 configuration.';
  const start = `${commented('#', introduction(terms, purpose, `in ${folder}`))}
# pysaml2 reads metadata only when it starts, so restart it at least once a day.`;
  if (certificates.length === 1) {
    return `${start}
# pysaml2 7 checks a signature only if there is one, so fetch over https alone, or use fedsign refresh.
metadata = {'remote': [{'url': ${literal(url)}, 'cert': '${folder}/${certificates[0]}'}]}
`;
  }
  return `${start}
# The signing key is changing, and pysaml2 takes one key for a feed, so it reads a file that fedsign verifies.
# Run this now, and then every hour for as long as you use this configuration, or the file will expire:
#   ${refreshLine(terms, folder)}
metadata = {'local': [${literal(`${folder}/${label}.xml`)}]}
`;
}

/** mod_auth_mellon gets no signed file, since a signature that it checked would stay good for ever. */
function mellon(terms: Terms): string {
  const folder = '/etc/apache2/mellon';
  const purpose = 'For mod_auth_mellon, in the Location that has the other Mellon directives.';
  const [list, extract] = ['txt', 'xml'].map((type) => `${folder}/${terms.label}.idps.${type}`);
  return `${commented('#', introduction(terms, purpose, `in ${folder}`))}
# mod_auth_mellon downloads nothing, ignores validUntil, and takes minutes to load a large aggregate. So fedsign
# verifies the aggregate, gives it only the IdPs that you need, and takes them away when they expire.
# List their entityIDs, one on each line, in ${list}
# Run this as root now, and then every hour. If it stops running, nothing withdraws an expired IdP:
#   ${refreshLine(terms, folder)} --select ${list} --extract ${extract} --on-change 'apachectl graceful'
MellonIdPMetadataFile ${extract}
`;
}
