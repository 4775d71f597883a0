import { readXml, XmlReader } from '../../dist/core/xml/reader.js';

/** `bytes` in pieces of these sizes, taken in turn. */
export function* cut(bytes, sizes) {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const size = sizes[turn % sizes.length];
    yield bytes.subarray(at, at + size);
    at += size;
  }
}

export async function eventsOf(content, { sizes = [Infinity], strict = false } = {}) {
  const events = [];
  for await (const event of readXml(cut(Buffer.from(content), sizes), { name: 'test.xml', strict }))
    events.push(event);
  return events;
}

/** What `read` returns, or the code of its refusal. */
export function outcomeOf(read) {
  try {
    return read();
  } catch (error) {
    return error.code ?? error;
  }
}

/** The events of a document, as the reader gives them. */
export function byReader(bytes, sizes = [Infinity]) {
  const reader = new XmlReader({ name: 'a' });
  return outcomeOf(() =>
    [...[...cut(bytes, sizes)].flatMap((chunk) => [...reader.write(chunk)]), ...reader.end()].map(
      ({ canonicalSyntax, ...event }) => event,
    ),
  );
}
