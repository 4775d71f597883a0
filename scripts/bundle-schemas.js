// Copies the OASIS and W3C schemas into dist/, after compiling. They are a dependency, and are never committed.
import { copyFileSync, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import {
  BUNDLED_SCHEMAS,
  findSchema,
  NORMATIVE_SCHEMAS,
  schemaFolders,
} from '../dist/online/xml-schema/schema-files.js';

const folders = schemaFolders(process.env).filter((folder) => folder !== BUNDLED_SCHEMAS);
const missing = [];
mkdirSync(BUNDLED_SCHEMAS, { recursive: true });
for (const name of Object.keys(NORMATIVE_SCHEMAS)) {
  const path = findSchema(name, folders);
  if (path) copyFileSync(path, join(BUNDLED_SCHEMAS, name));
  else missing.push(name);
}
// The packages that the schemas come from ask that their licence goes with them. See NOTICES.md.
const APACHE_LICENCE = '/usr/share/common-licenses/Apache-2.0';
if (existsSync(APACHE_LICENCE))
  copyFileSync(APACHE_LICENCE, join(BUNDLED_SCHEMAS, 'Apache-2.0.txt'));
if (missing.length > 0) {
  console.warn(`warning: not found, so not bundled: ${missing.join(', ')}.`);
  console.warn(
    'check and build need them: install opensaml-schemas and xmltooling-schemas, or set FEDSIGN_SCHEMAS.',
  );
}
