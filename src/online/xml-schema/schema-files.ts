import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { NS } from '../../core/xml/namespaces.js';

/** The OASIS and W3C files that schemas/metadata.xsd imports, each with its namespace. */
export const NORMATIVE_SCHEMAS: Readonly<Record<string, string>> = {
  'xml.xsd': NS.xml,
  'xmldsig-core-schema.xsd': NS.ds,
  'xmldsig11-schema.xsd': NS.dsig11,
  'xenc-schema.xsd': NS.xenc,
  'xenc11-schema.xsd': NS.xenc11,
  'saml-schema-assertion-2.0.xsd': NS.saml,
  'saml-schema-metadata-2.0.xsd': NS.md,
  'saml-metadata-rpi-v1.0.xsd': NS.mdrpi,
  'sstc-metadata-attr.xsd': NS.mdattr,
  'sstc-request-initiation.xsd': NS.init,
  'sstc-saml-idp-discovery.xsd': NS.idpdisc,
  'sstc-saml-metadata-algsupport-v1.0.xsd': NS.alg,
  'sstc-saml-metadata-ui-v1.0.xsd': NS.mdui,
};

export const BUNDLED_SCHEMAS = fileURLToPath(new URL('../../xsd', import.meta.url));

/** Where the normative schemas are looked for, in order. */
export function schemaFolders(env: NodeJS.ProcessEnv): string[] {
  const packages = (folder: string): string[] => [
    join(folder, 'opensaml'),
    join(folder, 'xmltooling'),
  ];
  const named = env.FEDSIGN_SCHEMAS?.split(delimiter).filter(Boolean) ?? [];
  return [
    ...named.flatMap((folder) => [folder, ...packages(folder)]),
    BUNDLED_SCHEMAS,
    ...packages('/usr/share/xml'),
  ];
}

export function findSchema(name: string, folders: readonly string[]): string | undefined {
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}
