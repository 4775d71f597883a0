import { setFlagsFromString } from 'node:v8';

/**
 * The rules are hundreds of small functions that each run for a few seconds at most, and V8 would spend a third of the
 * processor on optimising them, in every thread. These settings hold for the whole process, so only the command sets
 * them, never the library. Returns a function that undoes the one that would slow other work.
 */
export function tuneForRules(): () => void {
  setFlagsFromString('--wasm-tiering-budget=20000000');
  setFlagsFromString('--no-turbo-inlining');
  return () => setFlagsFromString('--turbo-inlining');
}
