import { commandOf } from './model-play.js';

const imported = (keys, trait = 'plain') => ({ keys, trait });
const play = (quorum, ...moves) => [quorum, [commandOf(moves)]];

/** A short play that leans on each rule. The few random plays of a quick run would not reach them all. */
export const EXAMPLES = {
  'an endorser signs their own time': play(
    2,
    ['plant', 'a key 1', 'as the last'],
    ['endorseByQuorum'],
    ['release'],
    ['replayEndorsement', 2, 0],
  ),
  'what is remembered only moves forward': play(
    1,
    ['publishFeed', 'undated', 'x', imported(['1'])],
    ['release'],
    ['replayFeed', 1, 0],
  ),
  'what a person kept out stays out': play(
    1,
    ['editAndEndorse', 'a key 2', 'second'],
    ['emergency', 'a key 2'],
    ['replayEndorsement', 0, 0],
  ),
  'an acceptance covers what was shown': play(
    1,
    ['emergency', 'a key 2'],
    ['edit', 'a key 2'],
    ['editAndEndorse', 'a endpoint', 'first'],
    ['keepEntities', 'a endpoint'],
  ),
  'no foreign registrant stops an honest run': play(
    1,
    ['publishFeed', 'dated', 'y', imported([], 'claims our scope')],
    ['publishFeed', 'dated', 'x', imported([], 'names an outside registrar')],
    ['release'],
  ),
  'every stop names a way out that works': play(
    2,
    ['edit', 'b'],
    ['endorse', 'first', 0],
    ['release'],
  ),
};

/** Plays that are too rare for a quick run to come upon. */
export const RARE = [
  // An entity is kept out, and let back in without a key while no endorsement counts.
  play(
    2,
    ['emergency', 'a'],
    ['endorse', 'first', 0],
    ['emergency', 'a'],
    ['replayEndorsement', 1, 0],
  ),
  // An import gains a key whose declaration was undone while no entity held it.
  play(
    1,
    ['editAndEndorse', 'b key 2', 'first'],
    ['compromise', '2'],
    ['compromise', '2'],
    ['publishFeed', 'dated', 'y', imported(['2'])],
    ['release'],
  ),
];
