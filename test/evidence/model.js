// The judge of model-play.js. It knows what really happened, and in what order, and nothing of fedsign.
//
// A registry is a sorted list of parts, such as "a", "a key 1" and "a endpoint 0". A word is one
// endorser's signature on a registry, and an edition is one feed of the upstream. Each has its true
// `turn`, and the `date` that its author's clock gave it.
import assert from 'node:assert/strict';

const CLOCK_TOLERANCE = 5 * 60_000;
const VALIDITY = 14 * 86_400_000;
export const MEMBERS = ['a', 'b'];

export const partsOf = (registry, member) => registry.filter((part) => part[0] === member);
export const without = (parts, others) => parts.filter((part) => !others.includes(part));
export const keyIn = (part) => /key (\d)/.exec(part)?.[1];
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const endorsersOf = (words) => new Set(words.map(({ endorser }) => endorser)).size;
const hasCome = ({ date = 0 }, now) => date <= now + CLOCK_TOLERANCE;

export class Model {
  turn = 0;
  registry = ['a', 'a endpoint 0', 'a key 1', 'b', 'b endpoint 0', 'b key 2'];
  words = [];
  editions = [];
  /** Every request that was signed. */
  signed = [];
  /** The keys that the operator now calls compromised. */
  declared = new Set();
  /** A key was declared, or a declaration undone, since the last honest ceremony. */
  declarationsChanged = false;
  /** The turn at which a stranger last wrote to the keepers' folder. */
  plantedAt = 0;
  /** The keys that the signer was told are compromised. */
  #condemned = new Set();
  /** For each part, the turn of the endorsement without it that the signer last used. */
  #withdrawn = new Map();
  /** For each part that the custodian kept out, when that was. */
  #keptOut = new Map();
  #accepted = new Map();
  #lastOurs = new Map();

  constructor(quorum) {
    this.quorum = quorum;
  }

  get last() {
    return this.signed.at(-1);
  }

  /** Why an honest request may stop now. If there is no reason, it must be signed with no question. */
  reasonToStop(now) {
    const edition = this.editions.at(-1);
    if (!hasCome(edition, now) || edition.validUntil <= now || edition.repeatsDates)
      return 'the feed is unsound';
    const since = Math.max(
      this.plantedAt,
      this.words.findLast((word) => !same(word.registry, this.registry))?.turn ?? 0,
    );
    // After an emergency, a clock that was a few minutes fast holds up the next endorsement that long.
    const bans = this.registry.flatMap((part) => this.#keptOut.get(part) ?? []);
    const stands = (word) =>
      word.turn > since &&
      hasCome(word, now) &&
      bans.every(({ turn, date }) => word.turn > turn && word.date > date);
    const latest = new Map(this.words.map((word) => [word.endorser, word]));
    if ([...latest.values()].filter(stands).length < this.quorum)
      return 'the registry is not endorsed';
    const isDisputed = (key) => this.#condemned.has(key) || this.declared.has(key);
    if (this.declarationsChanged || this.registry.map(keyIn).some(isDisputed))
      return 'a person must look at a compromise';
    return undefined;
  }

  /** Accepting cannot stand in for a missing endorser. */
  judgeAdviceToAccept({ words }) {
    assert(endorsersOf(words) >= this.quorum, 'advised to accept an endorsement without a quorum');
  }

  /** An honest request leaves out no import that is in order. */
  judgeHonestRequest({ edition, imports }) {
    for (const [name, copy] of Object.entries(edition.imports))
      if (copy.trait === 'plain' && !copy.keys.some((key) => this.declared.has(key)))
        if (!copy.keys.some((key) => this.#condemned.has(key)))
          assert(imports[name], `left out the sound import ${name}`);
  }

  /**
   * Judges a signed request, and remembers it. `shown` has the members that the custodian saw as
   * unvouched and accepted, and `gates` the gates that were accepted.
   */
  judgeSignature(request, now, { gates, shown }) {
    const words = request.words.filter((word) => hasCome(word, now));
    const endorsed = request.words[0]?.registry ?? [];
    const hasQuorum = endorsersOf(words) >= this.quorum;
    const moment = { turn: ++this.turn, date: Math.max(now, ...words.map(({ date }) => date)) };
    if (!gates.includes('unvouched')) assert(hasQuorum, 'signed without a quorum');
    for (const member of MEMBERS) {
      const [parts, copy] = [request.registry, endorsed].map((one) => partsOf(one, member));
      if (shown.includes(member)) this.#accept(member, parts, hasQuorum ? copy : [], moment);
      else {
        if (hasQuorum) this.#judgeVouched(member, parts, copy);
        for (const part of without(parts, this.last?.registry ?? []))
          this.#judgeReturn(part, words);
      }
    }
    this.#judgeFeed(request, now);
    this.#judgeKeys(request, gates);

    const ever = this.words.flatMap(({ registry }) => registry);
    const oldestNeeded = words.toSorted((a, b) => b.turn - a.turn)[this.quorum - 1];
    for (const part of hasQuorum ? without(ever, [...endorsed, ...request.registry]) : [])
      this.#withdrawn.set(part, Math.max(oldestNeeded.turn, this.#withdrawn.get(part) ?? 0));
    for (const member of MEMBERS)
      if (request.registry.includes(member) || this.last?.registry.includes(member))
        this.#lastOurs.set(member, request.builtAt);
    this.signed.push(request);
  }

  #accept(member, parts, copy, moment) {
    const offered = [...partsOf(this.last?.registry ?? [], member), ...copy];
    for (const part of without(offered, parts))
      if (!this.declared.has(keyIn(part))) this.#keptOut.set(part, moment);
    for (const part of parts) this.#keptOut.delete(part);
    this.#accepted.set(member, { parts, copy });
  }

  #judgeVouched(member, parts, copy) {
    const accepted = this.#accepted.get(member);
    if (without(parts, copy).length > 0) {
      assert(same(accepted, { parts, copy }), `signed the unvouched ${without(parts, copy)}`);
      return;
    }
    const taken = without(copy, parts).filter((part) => !this.#condemned.has(keyIn(part)));
    const allowed = accepted ? without(copy, accepted.parts) : [];
    assert(without(taken, allowed).length === 0, `signed without the endorsed ${taken}`);
  }

  #judgeReturn(part, words) {
    const later = words.filter(({ turn }) => turn > (this.#withdrawn.get(part) ?? 0));
    assert(endorsersOf(later) >= this.quorum, `the withdrawn ${part} returned`);
    const keptOut = this.#keptOut.get(part);
    // A word from a fast clock passes for a later one, if the signer could not count it at the emergency.
    const isLater = ({ turn, date }) => turn > keptOut.turn || date > keptOut.date;
    if (keptOut) assert(words.some(isLater), `${part} was kept out, and returned`);
  }

  #judgeFeed({ edition, imports }, now) {
    assert(hasCome(edition, now), 'signed with a feed from the future');
    assert(edition.validUntil > now, 'signed with an expired feed');
    const used = this.last?.edition ?? edition;
    assert(edition.turn >= used.turn || edition.xml === used.xml, 'signed with an earlier feed');
    for (const [name, { keys, trait }] of Object.entries(imports)) {
      const copy = edition.imports[name];
      const sound = (list) => list.filter((key) => !this.declared.has(key));
      assert(
        copy?.trait === trait && same(sound(copy.keys), sound(keys)),
        `signed the unvouched import ${name}`,
      );
      assert(!/registrar/.test(trait), `signed the import ${name}, which ${trait}`);
      assert(!(copy.validUntil <= now), `signed the expired import ${name}`);
      const isNewClaim = /claims/.test(trait) && this.last?.imports[name]?.trait !== trait;
      const isProtected =
        this.last?.registry.includes('a') || this.#lastOurs.get('a') + VALIDITY > now;
      assert(!(isNewClaim && isProtected), `signed the import ${name}, which ${trait}`);
    }
  }

  #judgeKeys({ registry, imports }, gates) {
    const keys = [...registry.map(keyIn), ...Object.values(imports).flatMap((one) => one.keys)];
    for (const key of this.declared) this.#condemned.add(key);
    for (const key of keys)
      if (this.#condemned.delete(key))
        assert(gates.includes('compromised-key'), `the compromised key ${key} returned`);
  }
}
