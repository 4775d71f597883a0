import type { RefusalCode } from '../base/errors.js';
import { shortened } from '../base/text.js';
import { FIXED_PREFIXES } from '../xml/namespaces.js';
import {
  attributeOf,
  isBlank,
  nameOf,
  walk,
  type XmlAttribute,
  type XmlElement,
} from '../xml/tree.js';

const URI_CHARACTER = "(?:[\\w.~!$&'()*+,;=-]|%[0-9a-fA-F]{2})";
const AUTHORITY = `(?:(?:${URI_CHARACTER}|:)*@)?(?:\\[[0-9a-fA-F:.]+\\]|${URI_CHARACTER}*)(?::\\d{1,5})?(?=[/?#]|$)`;
const URI_TAIL = `(?:${URI_CHARACTER}|[:@/?])*`;
/** RFC 3986, 3. */
const ABSOLUTE_URI = new RegExp(
  `^[a-zA-Z][a-zA-Z0-9+.-]*:(?://${AUTHORITY}|(?!//))${URI_TAIL}(?:#${URI_TAIL})?$`,
);

export const AMPERSAND =
  'a namespace has "&" in it, for which xmlsec1 and other verifiers work out different digests';

export interface Fault {
  readonly code: RefusalCode;
  readonly element: XmlElement;
  readonly problem: string;
}

interface Inspection {
  readonly ids: string[];
  /** The first, if there are several. */
  readonly fault: Fault | undefined;
}

/** Finds what would make a consumer refuse a document that verifies, or read it differently. */
export class Inspector {
  #rootId: string | undefined;
  readonly #signatureIds = new Set<string>();
  /** Whether any namespace so far has "&" in it. */
  sawAmpersand = false;

  /** Looks at the root alone, without the elements in it. */
  inspectRoot(root: XmlElement): Inspection {
    this.#rootId = attributeOf(root, 'ID')?.trim();
    return { ids: [], fault: this.#faultOn(root) };
  }

  inspect(member: XmlElement): Inspection {
    const ids: string[] = [];
    let fault: Fault | undefined;
    walk(member, (element) => {
      for (const attribute of element.attributes) {
        if (!isId(attribute)) continue;
        ids.push(attribute.value);
        fault ??= this.#repetitionOf(attribute.value, element);
      }
      const own = this.#faultOn(element);
      fault ??= own;
    });
    return { ids, fault };
  }

  isRootId(id: string): boolean {
    return id.trim() === this.#rootId;
  }

  /** Nothing signs an ID on the signature, so anyone could choose one that an entity has. */
  reserveIdsOf(signature: XmlElement): void {
    for (const id of this.inspect(signature).ids) this.#signatureIds.add(id.trim());
  }

  #repetitionOf(id: string, element: XmlElement): Fault | undefined {
    const code = 'repeated-id';
    if (this.isRootId(id)) {
      const problem = `a consumer could check one element and use another, since the root's ID is used again on ${nameOf(element)}`;
      return { code, element, problem };
    }
    if (!this.#signatureIds.has(id.trim())) return undefined;
    const problem = `consumers refuse an ID that is used twice, and the signature repeats "${shortened(id)}" of ${nameOf(element)}`;
    return { code, element, problem };
  }

  #faultOn(element: XmlElement): Fault | undefined {
    let unusable: string | undefined;
    if (element.declared)
      for (const uri of element.declared.values()) {
        this.sawAmpersand ||= uri.includes('&');
        if (!isUsableNamespace(uri)) unusable ??= uri;
      }
    if (unusable) {
      const problem = `the namespace "${shortened(unusable, 300)}" is not an absolute URI as RFC 3986 writes one`;
      return { code: 'not-well-formed', element, problem };
    }
    if (element.children.length < 3 || !hasCommentInWord(element)) return undefined;
    const problem = `a comment, which nothing signs, cuts a value in two, so a consumer could read only half of ${nameOf(element)}`;
    return { code: 'unaccounted-content', element, problem };
  }
}

function isId({ local }: XmlAttribute): boolean {
  return local.length === 2 && local.toLowerCase() === 'id';
}

/**
 * Whether a comment cuts a word of the element's text in two. No signature covers a comment, and a
 * consumer that stops at one reads the signed `a.example<!---->.evil.test` as `a.example`.
 */
function hasCommentInWord({ children }: XmlElement): boolean {
  let before = '';
  let cut = false;
  for (const child of children) {
    if (typeof child === 'string') {
      if (child === '') continue;
      if (cut && !isBlank(before.slice(-1)) && !isBlank(child.charAt(0))) return true;
      before = child;
      cut = false;
    } else if (child.kind === 'comment') cut = true;
    else before = '';
  }
  return false;
}

/**
 * Canonical XML (2.1) must fail on a namespace that is no absolute URI, and an unused declaration is
 * unsigned, so anyone could add one to make consumers reject a copy that had passed here.
 */
function isUsableNamespace(uri: string): boolean {
  return uri === '' || FIXED_PREFIXES.has(uri) || ABSOLUTE_URI.test(uri);
}
