import { createHash } from 'node:crypto';

/** Rewrites request.json, as an online machine that lies could. */
export function forgeManifest(it, change) {
  const manifest = JSON.parse(it.read('request/request.json'));
  change(manifest);
  it.write({ 'request/request.json': JSON.stringify(manifest) });
}

/** Rewrites an aggregate, and makes request.json agree with it. */
export function forgeAggregate(it, change, name = 'all') {
  const before = it.read('request', `${name}.xml`);
  const xml = change(before);
  if (xml === before) throw new Error('the forgery changed nothing');
  it.write({ [`request/${name}.xml`]: xml });
  forgeManifest(it, ({ aggregates }) =>
    Object.assign(
      aggregates.find((aggregate) => aggregate.name === name),
      {
        sha256: createHash('sha256').update(xml).digest('hex'),
        entities: xml.toString().split('</md:EntityDescriptor>\n').length - 1,
      },
    ),
  );
}

export function firstEntity(xml) {
  return /<md:EntityDescriptor .*?<\/md:EntityDescriptor>\n/s.exec(xml)[0];
}

/** With no module to load, any attempt to reach the token fails under a code of its own. */
export const NO_TOKEN = { token: { env: {} } };
