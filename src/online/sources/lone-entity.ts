import { isUtf8 } from 'node:buffer';
import { EMPTY_SCOPE, NS } from '../../core/xml/namespaces.js';
import { parseSubset } from '../../core/xml/subset-parser.js';
import { isBlank, isNamed, type XmlElement } from '../../core/xml/tree.js';

const USUAL_PROLOG =
  /^(?:<\?xml version=(["'])1\.0\1(?: encoding=(["'])(?:UTF|utf)-8\2)? ?\?>)?[ \t\r\n]*/;

/**
 * The root of a file that is one entity in UTF-8 and in the subset of `parseSubset`, with nothing
 * unusual around it. For any other file it is undefined, and the caller uses an XmlReader.
 */
export function loneEntityIn(bytes: Buffer): XmlElement | undefined {
  if (!isUtf8(bytes)) return undefined;
  const text = bytes.toString();
  const prolog = USUAL_PROLOG.exec(text)?.[0] ?? '';
  const end = text.lastIndexOf('>') + 1;
  if (!isBlank(text.slice(end))) return undefined;
  const line = prolog.split(/\r\n?|\n/).length;
  const root = parseSubset(text.slice(prolog.length, end), EMPTY_SCOPE, line)?.element;
  return root && isNamed(root, NS.md, 'EntityDescriptor') ? root : undefined;
}
