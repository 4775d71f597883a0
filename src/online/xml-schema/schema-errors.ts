import type { XmlDocument, XsdValidator } from 'libxml2-wasm';
import {
  addFunction,
  XmlErrorStruct,
  xmlGetNodePath,
  xmlSchemaFreeValidCtxt,
  xmlSchemaNewValidCtxt,
  xmlSchemaSetValidStructuredErrors,
  xmlSchemaValidateDoc,
} from 'libxml2-wasm/lib/libxml2.mjs';
import type { SchemaError } from '../../core/rules/view.js';

declare module 'libxml2-wasm/lib/libxml2.mjs' {
  /** Exported, but missing from the package's types. */
  export function addFunction(callback: (...values: number[]) => void, signature: string): number;
}

/** Of the validation in progress. libxml2 calls back before it returns, so there is never more than one. */
let errors: SchemaError[] = [];
let lastNode = 0;

const collect: number = addFunction((most: number, error: number) => {
  if (errors.length >= most) return;
  const [node, message] = [XmlErrorStruct.node(error), XmlErrorStruct.message(error)];
  // Each of an element's stray texts gives the same error.
  if (node === lastNode && message === errors.at(-1)?.message) return;
  lastNode = node;
  errors.push({ message, xpath: xmlGetNodePath(node) ?? undefined });
}, 'vii');

function pointerOf(wrapper: XmlDocument | XsdValidator): number {
  return (wrapper as unknown as { _ptr: number })._ptr;
}

/**
 * Validates the whole document, and describes only its first errors. `XsdValidator.validate` works out the path of
 * every error, each by counting the siblings before it, which takes quadratic time.
 */
export function firstSchemaErrors(
  validator: XsdValidator,
  document: XmlDocument,
  most: number,
): SchemaError[] {
  errors = [];
  const context = xmlSchemaNewValidCtxt(pointerOf(validator));
  try {
    xmlSchemaSetValidStructuredErrors(context, collect, most);
    if (xmlSchemaValidateDoc(context, pointerOf(document)) === 0) return [];
    return errors.length > 0 ? errors : [{ message: 'The validator failed.' }];
  } finally {
    xmlSchemaFreeValidCtxt(context);
  }
}
