import { setFlagsFromString } from 'node:v8';

/**
 * The rules are hundreds of small functions that each run for a few seconds at most, and V8 would spend a third of the
 * processor on optimising them, in every thread. These settings hold for the whole process, so only the command sets
 * them, never the library. Returns a function that undoes the one that would slow other work.
 */
export function tuneForRules(): () => void {
  setFlagsFromString('--wasm-tiering-budget=20000000');
  // On a machine with memory to spare, V8 would let the heap grow to four times what is in use.
  setFlagsFromString('--heap-growing-percent=50');
  setFlagsFromString('--no-turbo-inlining');
  return () => setFlagsFromString('--turbo-inlining');
}
