import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The OASIS and W3C files that schemas/metadata.xsd imports. */
export const NORMATIVE_SCHEMAS: readonly string[] = [
  'xml.xsd',
  'xmldsig-core-schema.xsd',
  'xmldsig11-schema.xsd',
  'xenc-schema.xsd',
  'xenc11-schema.xsd',
  'saml-schema-assertion-2.0.xsd',
  'saml-schema-metadata-2.0.xsd',
  'saml-metadata-rpi-v1.0.xsd',
  'sstc-metadata-attr.xsd',
  'sstc-request-initiation.xsd',
  'sstc-saml-idp-discovery.xsd',
  'sstc-saml-metadata-algsupport-v1.0.xsd',
  'sstc-saml-metadata-ui-v1.0.xsd',
];

export const BUNDLED_SCHEMAS = fileURLToPath(new URL('../xsd', import.meta.url));

/** Where the normative schemas are looked for, in order. */
export function schemaFolders(env: NodeJS.ProcessEnv): string[] {
  const packages = (folder: string): string[] => [join(folder, 'opensaml'), join(folder, 'xmltooling')];
  const named = env.FEDSIGN_SCHEMAS?.split(delimiter).filter(Boolean) ?? [];
  return [...named.flatMap((folder) => [folder, ...packages(folder)]), BUNDLED_SCHEMAS, ...packages('/usr/share/xml')];
}

export function findSchema(name: string, folders: readonly string[]): string | undefined {
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}
