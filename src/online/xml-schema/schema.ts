import { readFileSync } from 'node:fs';
import {
  ParseOption,
  XmlBufferInputProvider,
  XmlDocument,
  XmlLibError,
  XsdValidator,
  xmlCleanupInputProvider,
  xmlRegisterInputProvider,
} from 'libxml2-wasm';
import { EnvironmentError, messageOf } from '../../core/base/errors.js';
import { standalone } from '../../core/entities/published-form.js';
import { MOST_PER_RULE } from '../../core/rules/observation.js';
import type { SchemaError } from '../../core/rules/view.js';
import { firstSchemaErrors } from './schema-errors.js';
import { findSchema, NORMATIVE_SCHEMAS } from './schema-files.js';

const OWN_SCHEMAS = ['shibmd-scope.xsd', 'refeds-contact.xsd'];
const ADVICE =
  'Install the packages opensaml-schemas and xmltooling-schemas, or name a folder that holds their files in FEDSIGN_SCHEMAS.';
const PARSING = { option: ParseOption.XML_PARSE_NO_XXE | ParseOption.XML_PARSE_COMPACT };

export class SchemaValidator {
  /** The compiled schema points into this document, which must live as long. */
  readonly #source: XmlDocument;
  readonly #validator: XsdValidator;
  readonly #scratch = Buffer.allocUnsafeSlow(256 * 1024);

  constructor(folders: readonly string[]) {
    // libxml2 passes over an import that it cannot open, so each is read here first.
    xmlRegisterInputProvider(new XmlBufferInputProvider(readSchemas(folders)));
    this.#source = XmlDocument.fromBuffer(ownSchema('metadata.xsd'), { url: 'metadata.xsd' });
    try {
      this.#validator = XsdValidator.fromDoc(this.#source);
    } catch (error) {
      this.#source.dispose();
      const message = `The SAML schemas are damaged (${messageOf(error).split('\n')[0]}). ${ADVICE}`;
      throw new EnvironmentError('schemas-missing', message, { cause: error });
    } finally {
      xmlCleanupInputProvider();
    }
  }

  dispose(): void {
    this.#validator.dispose();
    this.#source.dispose();
  }

  /** Node encodes UTF-8 faster than `fromString` does, and faster still into a buffer that it already has. */
  #encoded(text: string): Buffer {
    const scratch = this.#scratch;
    return text.length * 3 > scratch.length
      ? Buffer.from(text)
      : scratch.subarray(0, scratch.write(text));
  }

  /** `text` is the published form of an entity. */
  errorsIn(text: string): readonly SchemaError[] {
    let document: XmlDocument | undefined;
    try {
      document = XmlDocument.fromBuffer(this.#encoded(standalone(text)), PARSING);
      return firstSchemaErrors(this.#validator, document, MOST_PER_RULE + 1);
    } catch (error) {
      return error instanceof XmlLibError && error.details.length > 0
        ? error.details
        : [{ message: messageOf(error) }];
    } finally {
      document?.dispose();
    }
  }
}

function ownSchema(name: string): Buffer {
  return readFileSync(new URL(`../../../schemas/${name}`, import.meta.url));
}

/** libxml2 also imports a schema for some other namespace without a word. */
function readSchemaFor(namespace: string, path: string): Buffer {
  const bytes = readFileSync(path);
  if (/targetNamespace\s*=\s*["']([^"']*)/.exec(bytes.toString())?.[1] === namespace) return bytes;
  throw new EnvironmentError(
    'schemas-missing',
    `${path} is not the schema for ${namespace}. ${ADVICE}`,
  );
}

function readSchemas(folders: readonly string[]): Record<string, Buffer> {
  const files = Object.fromEntries(OWN_SCHEMAS.map((name) => [name, ownSchema(name)]));
  const missing: string[] = [];
  for (const [name, namespace] of Object.entries(NORMATIVE_SCHEMAS)) {
    const path = findSchema(name, folders);
    if (path) files[name] = readSchemaFor(namespace, path);
    else missing.push(name);
  }
  if (missing.length === 0) return files;
  const details = folders.map((folder) => `Looked in ${folder}`);
  throw new EnvironmentError('schemas-missing', `Cannot find ${missing.join(', ')}. ${ADVICE}`, {
    details,
  });
}
