// Has ajv compile the JSON Schemas once, here, so that no command spends its start-up on that.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import standaloneCode from 'ajv/dist/standalone/index.js';

/** A validator carries its schema, and descriptions are only for editors and the manual. */
const withoutDescriptions = (key, value) =>
  key === 'description' && typeof value === 'string' ? undefined : value;

mkdirSync('dist/core/formats/validators', { recursive: true });
for (const file of readdirSync('schemas').filter((name) => name.endsWith('.schema.json'))) {
  const ajv = new Ajv({
    allErrors: true,
    verbose: true,
    allowUnionTypes: true,
    code: { source: true },
  });
  const validate = ajv.compile(
    JSON.parse(readFileSync(`schemas/${file}`, 'utf8'), withoutDescriptions),
  );
  writeFileSync(
    `dist/core/formats/validators/${file.replace('.schema.json', '.cjs')}`,
    standaloneCode(ajv, validate),
  );
}
