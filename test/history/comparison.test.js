import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Comparison } from '../../dist/core/comparison/comparison.js';
import { EntityIndex, IndexWriter, indexLine } from '../../dist/core/formats/entity-index.js';
import { scratch } from '../support/scratch.js';

test("the dates of an unchanged entity's keys are corrected without reading the entity", () => {
  const [signed, released, older] = ['09', '10', '08'].map(
    (hour) => `2030-01-01T${hour}:00:00.000Z`,
  );
  const entity = (since) => ({
    entityID: 'urn:a',
    digest: 'd',
    name: `Umeå ,"since":"${signed}`,
    roles: ['idp'],
    own: false,
    keys: [since, older].map((time) => ({
      role: 'idp',
      use: 'signing',
      fingerprint: 'f',
      since: time,
    })),
  });
  const writer = new IndexWriter(join(scratch(), 'entities.jsonl'));
  writer.write(indexLine(entity(signed)));
  const previous = new EntityIndex(writer.path, writer.finish());
  const lines = [];
  const comparison = new Comparison({
    previous,
    publisher: 'urn:us',
    redate: (since) => (since === signed ? released : since),
    onLine: (_, line) => lines.push(line.toString()),
  });
  comparison.addEntity({ entityID: 'urn:a', digest: 'd', summary: () => expect.unreachable() });
  previous.close();
  expect(lines).toEqual([indexLine(entity(released))]);
});
