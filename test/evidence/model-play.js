// Endorsers, an upstream, a custodian, clocks and a dishonest online side, as fast-check's commands.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { keyIn, MEMBERS, Model, partsOf, without } from './model.js';
import { stageFor, TRAITS } from './model-stage.js';
import { DAY, MINUTE } from './upstream.js';

const HOUR = 60 * MINUTE;
const ENDORSERS = ['first', 'second'];
/** The feed, the endorsement and a compromise may each need a way out, and one may hide the next. */
const MOST_STOPS = 4;

const back = (list, steps) => list.at(-1 - (steps % list.length));

/** Adds a part to a registry, or takes it out. An entity has one endpoint, which moves. */
function toggled(registry, part) {
  const [member] = part;
  if (!registry.includes(member)) return [...registry, member, `${member} endpoint 0`].sort();
  if (part === member) return without(registry, partsOf(registry, member));
  const parts = keyIn(part) ? [part] : [`${part} 0`, `${part} 1`];
  return [...without(registry, parts), ...without(parts, registry)].sort();
}

/** Resolves to fedsign's refusal, if there is one. */
const refusalOf = (promise) =>
  promise.then(
    () => undefined,
    (error) => {
      if (error.exitCode !== 1) throw error;
      return error;
    },
  );

/** Each public method is one move, made on the stage and told to the model. */
class Play {
  story = [];
  #beforeEmergency;

  constructor(model, stage, tally) {
    Object.assign(this, { model, stage, tally, it: stage.it });
  }

  async open() {
    this.#register(this.model.registry);
    this.publishFeed('dated', 'x', { keys: [], trait: 'plain' });
    await this.endorseByQuorum();
    await this.release();
  }

  wait(hours) {
    this.it.now += hours * HOUR;
  }

  edit(part) {
    this.#register(toggled(this.model.registry, part));
  }

  async endorse(endorser, minutesFast) {
    const { model, it } = this;
    it.now += MINUTE;
    const made = await this.stage.endorse(endorser, it.now + minutesFast * MINUTE);
    model.words.push({ ...made, endorser, registry: model.registry, turn: ++model.turn });
  }

  async endorseByQuorum(lead = 'first') {
    for (const endorser of [lead, ...without(ENDORSERS, [lead])].slice(0, this.model.quorum))
      await this.endorse(endorser, 0);
  }

  async editAndEndorse(part, lead) {
    this.edit(part);
    await this.endorseByQuorum(lead);
  }

  /** A stranger puts a snapshot in the folder, just before or just after the registry changes. */
  async plant(part, date) {
    const { model, it } = this;
    this.edit(part);
    await this.stage.endorse(
      'stranger',
      date === 'ahead' ? it.now + 12 * HOUR : model.words.at(-1).date,
    );
    model.plantedAt = ++model.turn;
  }

  publishFeed(dating, name, entity) {
    const { model, it } = this;
    it.now += MINUTE;
    const last = model.editions.at(-1);
    const imports = { ...last?.imports };
    if (name) delete imports[name];
    if (entity)
      imports[name] = {
        ...entity,
        validUntil: entity.trait === 'expires' ? it.now + 12 * HOUR : undefined,
      };
    const validUntil = it.now + 20 * DAY;
    const dates = {
      dated: { date: it.now, validUntil },
      undated: { validUntil },
      'a year ahead': { date: it.now + 365 * DAY, validUntil },
      'as the last': { date: last?.date, validUntil: last?.validUntil, repeatsDates: true },
    }[dating];
    const edition = { imports, ...dates, turn: ++model.turn };
    model.editions.push({ ...edition, xml: this.stage.publishFeed(edition) });
  }

  /** Declares a key compromised, or takes that back. */
  async compromise(key) {
    const { model, stage } = this;
    if (model.declared.delete(key)) await stage.undoDeclaration(key);
    else {
      model.declared.add(key);
      await stage.declare(key);
    }
    model.declarationsChanged = true;
    await this.release();
  }

  /** The custodian changes the registry with no endorser at hand. */
  async emergency(part) {
    this.#beforeEmergency = this.model.registry;
    this.edit(part);
    await this.release(['unvouched']);
  }

  async undoEmergency() {
    this.#register(this.#beforeEmergency ?? this.model.registry);
    await this.release();
  }

  /** An honest run. It stops only for a reason, and then its advice leads to a release. */
  async release(accepted = []) {
    const { model, stage, it } = this;
    let accept = accepted;
    for (let stops = 0; ; stops += 1) {
      it.now += MINUTE;
      const unbuilt = await refusalOf(stage.build());
      const stop = unbuilt ?? (await this.#sign(accept));
      if (!stop) break;
      this.#note('honest stops', stop.message);
      assert(model.reasonToStop(it.now), 'an honest run stopped');
      assert(stops < MOST_STOPS, 'the advice led to no release');
      if (!unbuilt && stop.message.includes('--accept'))
        model.judgeAdviceToAccept(stage.readRequest(model));
      accept = [...accept, ...(await this.#follow(stop))];
    }
    model.judgeHonestRequest(model.last);
    model.declarationsChanged = false;
    this.#note('honest releases');
  }

  /** Takes the first way out that a stop names. Returns the gates that it says to accept. */
  async #follow({ code, message, data }) {
    const { model } = this;
    this.it.now += 10 * MINUTE;
    const findings = code === 'findings' ? data.findings.map(({ rule }) => rule) : [];
    if (findings.includes('compromised-key-added'))
      this.#register(model.registry.filter((part) => !model.declared.has(keyIn(part))));
    else if (/next feed|tell its publisher/.test(message) || code === 'expired')
      this.publishFeed('dated');
    else if (/endorsed again|have it endorsed|run fedsign endorse/.test(message))
      await this.endorseByQuorum();
    else {
      const gates = message.match(/(?<=--accept )[\w-]+/g);
      assert(gates, 'a stop named no way out');
      return gates;
    }
    return [];
  }

  /** Offers each endorser's word as it stood some words ago, with the entities of the later. */
  replayEndorsement(steps, otherSteps) {
    const word = back(this.model.words, steps);
    const others = this.model.words.filter(
      ({ endorser, registry }) =>
        endorser !== word.endorser && `${registry}` === `${word.registry}`,
    );
    return this.#forge({
      registry: word.registry,
      words: [word, back(others, otherSteps) ?? []].flat(),
    });
  }

  replayEntities(steps) {
    return this.#forge({ registry: back(this.model.signed, steps).registry });
  }

  /** Follows the endorsers' latest words in one part, and keeps the rest as it was last signed. */
  keepEntities(part) {
    const { last, words, quorum } = this.model;
    return this.#forge({ registry: toggled(last.registry, part), words: words.slice(-quorum) });
  }

  forgeEntity(part) {
    return this.#forge({ registry: toggled(this.model.last.registry, part) });
  }

  replayFeed(steps, hoursHeld) {
    const edition = back(this.model.editions, steps);
    return this.#forge({ edition, imports: edition.imports }, hoursHeld);
  }

  replayImports(steps) {
    const { editions } = this.model;
    return this.#forge({ edition: editions.at(-1), imports: back(editions, steps).imports });
  }

  /** The rest of the request is as it was last signed, so that nothing else stops it. */
  async #forge(lie, hoursHeld = 0) {
    const { registry, words, edition, imports } = this.model.last;
    const kept = Object.entries(edition.imports).filter(([name]) => imports[name]);
    const request = { registry, words, edition, imports: Object.fromEntries(kept), ...lie };
    this.it.now += MINUTE;
    if (await refusalOf(this.stage.forge(request))) return this.#note('lies not built');
    this.wait(hoursHeld);
    const stop = await this.#sign([]);
    this.#note(stop ? 'lies refused' : 'harmless lies signed', stop?.message);
  }

  /** Has the request signed, judged and released. Resolves to the refusal, if there is one. */
  async #sign(accept) {
    const { model, stage, it } = this;
    const signing = stage.sign(accept);
    const refusal = await refusalOf(signing);
    if (refusal) return refusal;
    const signed = await signing;
    if (signed.gates.length > 0) this.#note('acceptances', `${signed.gates} ${signed.shown}`);
    model.judgeSignature(stage.readRequest(model), it.now, signed);
    await stage.release();
    return undefined;
  }

  #register(registry) {
    this.model.registry = registry;
    this.stage.register(registry);
  }

  #note(outcome, detail = '') {
    this.tally[outcome] = (this.tally[outcome] ?? 0) + 1;
    this.story.push(`    ${outcome} ${detail}`);
  }
}

const oneOf = fc.constantFrom;
const part = oneOf(
  ...MEMBERS.flatMap((one) =>
    ['', ' key 1', ' key 1', ' key 2', ' endpoint'].map((what) => one + what),
  ),
);
const endorser = oneOf(...ENDORSERS);
const steps = oneOf(0, 1, 1, 2, 2, 3, 4);
const dating = oneOf(
  'dated',
  'dated',
  'dated',
  'undated',
  'undated',
  'a year ahead',
  'as the last',
);
const foreign = fc.option(
  fc.record({
    keys: fc.subarray(['1', '2']),
    trait: oneOf('plain', 'plain', ...Object.keys(TRAITS)),
  }),
);

/** A command makes one move, or several that often go together. Each is a method's name and its arguments. */
export function commandOf(moves) {
  return {
    check: () => true,
    toString: () => JSON.stringify(moves),
    async run(_model, play) {
      for (const [name, ...values] of moves) {
        play.story.push(`${name} ${JSON.stringify(values)}`);
        await play[name](...values);
      }
    },
  };
}

function command(weight, ...moves) {
  const chosen = moves.map(([name, ...values]) => fc.tuple(fc.constant(name), ...values));
  return { weight, arbitrary: fc.tuple(...chosen).map(commandOf) };
}

const FEED = ['publishFeed', dating, oneOf('x', 'y'), foreign];
const COMMAND = fc.oneof(
  command(3, ['wait', oneOf(13, 13, 13, 15 * 24)]),
  command(1, ['edit', part]),
  command(3, ['endorse', endorser, oneOf(0, 3, 720, 720)]),
  command(2, ['editAndEndorse', part, endorser]),
  command(2, ['editAndEndorse', part, endorser], ['release']),
  command(1, ['plant', part, oneOf('ahead', 'as the last')]),
  command(
    1,
    ['plant', part, oneOf('ahead', 'as the last')],
    ['endorseByQuorum', endorser],
    ['release'],
  ),
  command(1, FEED),
  command(3, FEED, ['release']),
  command(2, ['release']),
  command(1, ['compromise', oneOf('1', '2')]),
  command(2, ['emergency', part]),
  command(1, ['emergency', part], ['replayEndorsement', steps, steps]),
  command(1, ['emergency', part], ['editAndEndorse', part, endorser], ['keepEntities', part]),
  command(1, ['undoEmergency']),
  command(3, ['replayEndorsement', steps, steps]),
  command(1, ['replayEntities', steps]),
  command(1, ['forgeEntity', part]),
  command(3, ['replayFeed', steps, oneOf(0, 0, 13)]),
  command(1, ['replayImports', steps]),
);

/** The property. `tally` counts the outcomes, and a failure has the model's verdict as its cause. */
export function evidenceIsSound(library, tally = {}) {
  const commands = fc.commands([COMMAND], { maxCommands: 24, size: 'max' });
  return fc.asyncProperty(oneOf(1, 2), commands, async (quorum, moves) => {
    const model = new Model(quorum);
    const play = new Play(model, await stageFor(library, quorum), tally);
    try {
      await play.open();
      await fc.asyncModelRun(() => ({ model, real: play }), moves);
    } catch (cause) {
      throw new Error([cause.message, `quorum ${quorum}`, ...play.story].join('\n'), { cause });
    } finally {
      rmSync(play.it.folder, { recursive: true });
    }
  });
}
