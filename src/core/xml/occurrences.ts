/** Finds each occurrence of a character once, however often it is asked for the next. */
export class Occurrences {
  readonly #text: string;
  readonly #character: string;
  #next = -1;

  constructor(text: string, character: string) {
    this.#text = text;
    this.#character = character;
  }

  /** The first at or after `position`, or the end of the text. `position` must never decrease. */
  from(position: number): number {
    if (this.#next < position) {
      const found = this.#text.indexOf(this.#character, position);
      this.#next = found < 0 ? this.#text.length : found;
    }
    return this.#next;
  }
}
