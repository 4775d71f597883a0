import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { declareCompromise, undoCompromise } from '../../dist/index.js';
import {
  accepting,
  DAY,
  endorse,
  IMPORT,
  KEEPER,
  MINUTE,
  PINNED,
  publishUpstream,
  REGISTRY,
  THEM,
} from '../evidence/upstream.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { runs } from '../support/random.js';

const GATES = ['mass-removal', 'abrupt-key-change', 'compromised-key', 'takeover', 'unvouched'];
const KEYS = [softwareKey(), softwareKey(), softwareKey()];
const LABELS = ['a', 'b', 'c', 'd', 'e'];
const RUNS = runs(8);
const ATTRIBUTE = { name: 'urn:example:category', value: 'urn:example:value' };

const label = fc.constantFrom(...LABELS);
const content = fc.record({
  keys: fc.subarray([0, 1, 2], { minLength: 1, maxLength: 2 }),
  scope: label,
  expires: fc.constantFrom(false, false, true),
  registrar: fc.constantFrom(THEM, THEM, undefined),
});
const step = (kind, ...values) => fc.tuple(fc.constant(kind), ...values);
const steps = fc.oneof(
  { weight: 3, arbitrary: step('register', label, content) },
  { weight: 3, arbitrary: step('import', label, content) },
  { weight: 2, arbitrary: step('endorse') },
  step('deregister', fc.subarray(LABELS, { minLength: 1 })),
  step('withdraw', label),
  step('declare', fc.nat(2)),
  step('undo'),
  step('edit'),
  step('waive'),
  step('wait', fc.constantFrom(1, 15)),
);
const plays = fc.record({
  feed: fc.boolean(),
  endorsed: fc.boolean(),
  ceremonies: fc.array(fc.array(steps, { minLength: 1, maxLength: 3 }), {
    minLength: 6,
    maxLength: 6,
  }),
});

/** A federation whose signer asks for just the evidence that its build carries. */
async function stage({ feed, endorsed }) {
  const it = await federation({
    now: Date.now(),
    entities: {
      'stays.xml': sp('stays'),
      ...Object.fromEntries(LABELS.map((one) => [`${one}.xml`, idp(one, { keys: [KEYS[0]] })])),
    },
    configuration: {
      sources: [
        { ...REGISTRY, endorsement: endorsed ? 'endorsement' : undefined },
        { ...IMPORT, evidence: feed },
      ],
    },
    signer: {
      upstreams: feed ? [PINNED] : undefined,
      endorsers: endorsed ? { allowedSigners: 'endorsers' } : undefined,
    },
  });
  it.write({ endorsers: KEEPER.line });
  const imports = new Map([['stays', sp('far', { registrar: THEM })]]);
  const declared = new Set();
  const xmlOf = (name, { keys, scope }, more) =>
    idp(name, { keys: keys.map((index) => KEYS[index]), scope: `${scope}.example.org`, ...more });
  const act = {
    register: (name, said) => it.register({ [`${name}.xml`]: xmlOf(name, said) }),
    deregister(names) {
      for (const name of names) rmSync(it.path('entities', `${name}.xml`), { force: true });
    },
    import(name, { expires, registrar, ...said }) {
      const attributes = expires ? `validUntil="${new Date(it.now + 2 * DAY).toISOString()}"` : '';
      imports.set(name, xmlOf(name < 'c' ? name : `far-${name}`, said, { registrar, attributes }));
    },
    withdraw: (name) => imports.delete(name),
    endorse: () => endorse(it),
    async declare(index) {
      declared.add(index);
      await declareCompromise({ ...it.options, key: KEYS[index].certificateFile });
    },
    async undo() {
      for (const index of declared)
        await undoCompromise({
          ...it.options,
          reason: 'A mistake',
          key: KEYS[index].certificateFile,
        });
      declared.clear();
    },
    edit: () => it.configure({ edits: [{ select: { roles: ['idp'] }, add: [ATTRIBUTE] }] }),
    waive: () => it.configure({ rules: { takeover: 'warning' } }),
    wait(days) {
      it.now += days * DAY;
    },
  };
  return { it, act, imports };
}

const decisionsIn = ({ changes, aggregates, memberships, gates, unvouched }) => ({
  changes,
  aggregates,
  memberships,
  gates,
  unvouched,
});

test(
  'build foresees the signer exactly, given the same memory and trust',
  async () => {
    const tripped = new Set();
    const property = fc.asyncProperty(plays, async (play) => {
      const { it, act, imports } = await stage(play);
      for (const ceremony of [[['endorse']], ...play.ceremonies]) {
        for (const [kind, ...values] of ceremony) await act[kind](...values);
        publishUpstream(it, [...imports.values()]);
        const built = await it.build().catch((error) => {
          if (error.code !== 'findings') throw error;
        });
        if (!built) continue;
        const { review } = await it.sign(accepting(...GATES));
        await it.release();
        // A first build lists no changes, since everything is new.
        const changes = built.first ? [] : review.changes;
        expect(decisionsIn(built)).toEqual(decisionsIn({ ...review, changes }));
        for (const { gate } of review.gates) tripped.add(gate);
        it.now += MINUTE;
      }
    });
    await fc.assert(property, { seed: 21, numRuns: RUNS, endOnFailure: true });
    expect([...tripped].sort(), 'the plays reach every gate').toEqual(GATES.toSorted());
  },
  RUNS * 20_000,
);
