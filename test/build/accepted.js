import { readConfiguration } from '../../dist/online/configuration/configuration.js';
import { withValidEntities } from '../../dist/online/validation/validate-sources.js';

/** The entities that a build of the federation `it` would publish, each with what the store holds of it. */
export function acceptedBy(it, options = {}) {
  const createdAt = it.clock().toISOString();
  const settings = {
    configuration: readConfiguration(it.configuration),
    compromised: new Set(),
    edition: { createdAt, validUntil: createdAt },
    scratch: it.folder,
    cache: true,
    env: {},
    observer: it.observer,
    ...options,
  };
  return withValidEntities(settings, async ({ published }, store) =>
    published.map((entity) => {
      const entry = (format) => JSON.parse(store.discoveryEntry(entity, format) ?? 'null');
      const text = store.text(entity).toString();
      return { ...entity, text, shibboleth: entry(), pyff: entry('pyff') };
    }),
  );
}
