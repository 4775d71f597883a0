import type { Inherited } from '../../core/entities/entities.js';
import type { Scope } from '../../core/xml/namespaces.js';
import type { TextInput } from '../sources/inputs.js';

/** A small file, or an entity from a larger one. `source` is its source's place in the setup. */
export type UncheckedText = { readonly source: number; readonly file: string } & (
  | { readonly bytes: Uint8Array }
  | { readonly text: string; readonly scope: Scope; readonly inherited: Inherited }
);

export type Batch = readonly UncheckedText[];

export function uncheckedTextOf(source: number, input: TextInput): UncheckedText {
  if (input.kind === 'file')
    return { source, file: input.file, bytes: new Uint8Array(input.bytes) };
  const { scope, inherited } = input.entity;
  return { source, file: input.file, text: input.entity.text(), scope, inherited };
}

export function sizeOfText(text: UncheckedText): number {
  return 'text' in text ? text.text.length : text.bytes.length;
}
