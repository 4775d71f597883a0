// A forger's own reading and writing of an entity as it stands in an aggregate. Texts and values stay escaped.
import { MD } from '../support/entities.js';

/** Gives elements as `{ prefix, local, uri, attributes, children }`, and texts as strings. */
export function treeOf(text) {
  const uris = { '': '', md: MD, xml: 'http://www.w3.org/XML/1998/namespace' };
  for (const [, prefix, uri] of text.matchAll(/ xmlns:(\w+)="([^"]*)"/g)) uris[prefix] = uri;
  const named = (name) => {
    const [local, prefix = ''] = name.split(':').reverse();
    return { prefix, local, uri: uris[prefix] };
  };
  const open = [{ children: [] }];
  for (const [token, name] of text.matchAll(/<([\w:]+)(?: [^=]+="[^"]*")*>|<\/[^>]+>|[^<]+/g)) {
    if (token.startsWith('</')) open.pop();
    else if (!name) open.at(-1).children.push(token);
    else {
      const attributes = [...token.matchAll(/ ([^=]+)="([^"]*)"/g)]
        .filter(([, attribute]) => !attribute.startsWith('xmlns:'))
        .map(([, attribute, value]) => ({ ...named(attribute), value }));
      const element = { ...named(name), attributes, children: [] };
      open.at(-1).children.push(element);
      open.push(element);
    }
  }
  return open[0].children[0];
}

export const isElement = (node) => typeof node !== 'string';

const nameOf = ({ prefix, local }) => (prefix ? `${prefix}:${local}` : local);
const sortedBy = (items, key) => items.toSorted((a, b) => (key(a) < key(b) ? -1 : 1));

/** The exclusive canonical form, inside a root that declares md. */
export function textOf(node, declared = ['', 'xml', 'md']) {
  if (!isElement(node)) return node;
  const used = new Map([node, ...node.attributes].map(({ prefix, uri }) => [prefix, uri]));
  const fresh = [...used.keys()].filter((prefix) => !declared.includes(prefix)).sort();
  const start = [
    nameOf(node),
    ...fresh.map((prefix) => `xmlns:${prefix}="${used.get(prefix)}"`),
    ...sortedBy(node.attributes, ({ uri, local }) => `${uri} ${local}`).map(
      (attribute) => `${nameOf(attribute)}="${attribute.value}"`,
    ),
  ];
  const content = node.children.map((child) => textOf(child, [...declared, ...fresh]));
  return `<${start.join(' ')}>${content.join('')}</${nameOf(node)}>`;
}
