import { DAY, lengthOf, SECOND } from '../base/time.js';

/** What a member needs to know to consume one aggregate. */
export interface Offer {
  readonly name: string;
  /** The folder that holds the current release, ending in a slash. */
  readonly base: string;
  /** Names in trust/. There are two during a rollover. */
  readonly certificates: readonly string[];
  readonly validity: number;
  readonly cacheDuration: string;
}

interface Terms {
  readonly url: string;
  /** A name for the member's own copy, which no other federation's will have. */
  readonly label: string;
  readonly certificates: readonly string[];
  /** Twice our validity, so that we can lengthen it without every member changing a file. */
  readonly mostDays: number;
  readonly refreshSeconds: number;
}

const CONFIRM =
  'Confirm the fingerprints in fingerprints.txt out of band, then save the certificates named here';

/** Configuration to paste, by the ending of its file's name. */
export function consumerSettings({
  name,
  base,
  certificates,
  validity,
  cacheDuration,
}: Offer): Record<string, string> {
  const terms: Terms = {
    url: `${base}${name}.xml`,
    label: `${base.replace(/^\w+:\/*|\/.*$/g, '')}-${name}`.replace(/[^\w.]+/g, '-'),
    certificates,
    mostDays: Math.ceil((2 * validity) / DAY),
    refreshSeconds: lengthOf(cacheDuration) / SECOND,
  };
  return {
    'shibboleth-sp.xml': shibbolethSp(terms),
    'shibboleth-idp.xml': shibbolethIdp(terms),
    'simplesamlphp.php': simpleSamlPhp(terms),
    'pysaml2.py': pysaml2(terms),
  };
}

function inXml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A string literal in PHP or Python. */
function literal(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

/** For software that takes one certificate for a feed: `fedsign refresh` verifies under either key, and it reads the file. */
function refreshLine({ url, certificates, mostDays }: Terms, folder: string, out: string): string {
  const trust = certificates.map((file) => `--trust ${folder}/${file}`).join(' ');
  return `fedsign refresh '${url.replaceAll("'", '%27')}' ${trust} --max-validity P${mostDays}D --out ${out}`;
}

/** Given one file with two certificates, Shibboleth SP trusts only the first, so each has its own resolver. */
function shibbolethSp({ url, label, certificates, mostDays, refreshSeconds }: Terms): string {
  const resolvers = certificates.map(
    (file) => `      <CredentialResolver type="File" certificate="${file}"/>`,
  );
  return `<!-- For shibboleth2.xml, inside ApplicationDefaults.
     ${CONFIRM} beside that file. -->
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
  const { url, label, certificates, mostDays, refreshSeconds } = terms;
  const introduction = `<!-- For conf/metadata-providers.xml.\n     ${CONFIRM} in credentials/. -->`;
  const expiry = `  <MetadataFilter xsi:type="RequiredValidUntil" maxValidityInterval="P${mostDays}D"/>`;
  const copy = `%{idp.home}/metadata/${label}.xml`;
  if (certificates.length > 1) {
    const home = '/opt/shibboleth-idp';
    // Two hyphens may not stand in an XML comment, so the command is in an instruction, which the IdP ignores.
    return `${introduction}
<!-- The signing key is changing, and certificateFile takes one key. Until Flag Day has passed, run this every hour: -->
<?cron ${refreshLine(terms, `${home}/credentials`, `${home}/metadata/${label}.xml`).replaceAll('?>', '%3F%3E')} ?>
<MetadataProvider id="${label}" xsi:type="FilesystemMetadataProvider" metadataFile="${copy}" maxRefreshDelay="PT1H">
${expiry}
</MetadataProvider>
`;
  }
  return `${introduction}
<MetadataProvider id="${label}" xsi:type="FileBackedHTTPMetadataProvider" metadataURL="${inXml(url)}"
    backingFile="${copy}" maxRefreshDelay="PT${refreshSeconds}S">
  <MetadataFilter xsi:type="SignatureValidation" requireSignedRoot="true"
      certificateFile="%{idp.home}/credentials/${certificates[0]}"/>
${expiry}
</MetadataProvider>
`;
}

function simpleSamlPhp({ url, label, certificates, mostDays }: Terms): string {
  return `<?php
// For the metarefresh module's configuration file.
// ${CONFIRM} in cert/.
// Do not use validateFingerprint: a new certificate around the same key would break it.
$config['sets'][${literal(label)}] = [
    'cron' => ['hourly'],
    'sources' => [[
        'src' => ${literal(url)},
        'certificates' => [${certificates.map(literal).join(', ')}],
    ]],
    'expireAfter' => ${(mostDays * DAY) / SECOND},
    'outputDir' => ${literal(`metadata/${label}/`)},
    'outputFormat' => 'flatfile',
];
`;
}

function pysaml2(terms: Terms): string {
  const { url, label, certificates } = terms;
  const introduction = `# The "metadata" member of a pysaml2 configuration.\n# ${CONFIRM} in /etc/pysaml2.`;
  if (certificates.length === 1) {
    const caution =
      '# pysaml2 7 checks a signature only if there is one, so fetch over https alone, or use fedsign refresh.';
    return `${introduction}\n${caution}\nmetadata = {'remote': [{'url': ${literal(url)}, 'cert': '/etc/pysaml2/${certificates[0]}'}]}\n`;
  }
  const copy = `/etc/pysaml2/${label}.xml`;
  return `${introduction}
# The signing key is changing, and pysaml2 takes one key for a feed. Until Flag Day has passed, run this every hour:
#   ${refreshLine(terms, '/etc/pysaml2', copy)}
metadata = {'local': [${literal(copy)}]}
`;
}
