/** The text that a parser has been given and that no event has accounted for yet. */
export class PendingText {
  /** From earlier writes, and from the last one. Joining them would copy both. */
  #earlier = '';
  #latest = '';
  #dropped = 0;
  /** Where it begins, in characters from the start of the document. */
  offset = 0;
  length = 0;

  get text(): string {
    return this.#earlier + this.#latest;
  }

  add(text: string): void {
    this.#earlier += this.#latest;
    this.#latest = text;
    this.length += text.length;
  }

  /** Lets go of the text so far, and keeps only its length. */
  drop(): void {
    this.#dropped = this.length;
    this.#earlier = this.#latest = '';
  }

  /** Removes and returns the text up to a position in the document. */
  take(position: number): string {
    const length = position - this.offset - this.#dropped;
    // A dash that was held back, or text that ends with its write, can leave the position in the
    // earlier part.
    if (length < this.#earlier.length) [this.#earlier, this.#latest] = ['', this.text];
    const taken = this.#latest.slice(0, length - this.#earlier.length);
    const source = this.#earlier + taken;
    this.#earlier = '';
    this.#latest = this.#latest.slice(taken.length);
    this.offset += this.#dropped + source.length;
    this.#dropped = 0;
    this.length = this.#latest.length;
    return source;
  }
}
